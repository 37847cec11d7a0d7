"""Runs the tutorial. As a program (`make tutorial`) it renews the page's figures and printed output."""

import contextlib
import io
import re
from pathlib import Path
from typing import NamedTuple

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"
STEP = re.compile(r"^```python\n(.*?)^```\n(?:\n(<!-- varies -->\n)?```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
"""A block of code, and the block after it with what it prints. That is marked if it depends on the clock or on rounding."""


class Step(NamedTuple):
    printed: str
    shown: str
    varies: bool
    place: tuple[int, int]


def run(folder):
    """The steps of the page. Its figures are saved in the folder."""
    names, steps = {}, []
    for match in STEP.finditer(PAGE.read_text(encoding="utf-8")):
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as out:
            exec(compile(match[1], PAGE.name, "exec"), names)
        steps.append(Step(out.getvalue(), match[3] or "", bool(match[2]), match.span(3)))
    return steps


def renew():
    text = PAGE.read_text(encoding="utf-8")
    for step in reversed(run(PAGE.parent / "figures")):
        start, end = step.place
        if start >= 0:
            text = text[:start] + step.printed + text[end:]
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    renew()

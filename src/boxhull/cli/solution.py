"""Solution files."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from boxhull.errors import InputError
from boxhull.support.files import extension, write_lines
from boxhull.support.text import plain_names, printable

if TYPE_CHECKING:
    from boxhull.result import Result


def write_solution(result: Result, path: str) -> None:
    """JSON or CSV if the name says so, and otherwise the "name value" lines that other solvers read."""
    write_lines(path, {"json": _json, "csv": _csv}.get(extension(path), _sol)(result))


def read_solution(path: str) -> dict[str, float]:
    """The values by name, from any file that `write_solution` writes."""
    from boxhull.formats.source import load

    source = load(path)
    try:
        if source.text.lstrip().startswith("{"):
            found = json.loads(source.text)
            pairs = list((found["x"] if isinstance(found.get("x"), dict) else found).items())
        elif source.text.startswith("name,value"):
            pairs = [
                (re.sub(r"^'(?=\s*[=+\-@])", "", name), value)
                for name, value in filter(None, csv.reader(source.text.split("\n")[1:]))
            ]
        else:
            pairs = [
                line.strip().rsplit(None, 1) for line in source.text.split("\n") if line.strip() and line[0] != "#"
            ]
        return {name: float(value) for name, value in pairs}
    except (ValueError, TypeError, RecursionError, csv.Error):
        raise InputError(f'{source.name}: expected a solution, as JSON, as CSV or as lines "name value"') from None


def values(result: Result) -> Iterator[tuple[str, float]]:
    if result.x is not None:
        yield from zip(map(printable, plain_names(result.names)), result.x.tolist(), strict=True)


def _json(result: Result) -> Iterator[str]:
    yield json.dumps(result.to_dict(), allow_nan=False)


def _csv(result: Result) -> Iterator[str]:
    yield "name,value"
    for name, value in values(result):
        # A spreadsheet would run such a name as a formula.
        cell = "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name
        quoted = '"' + cell.replace('"', '""') + '"'
        yield f"{quoted if set(cell) & set(',;' + quoted[0]) else cell},{value!r}"


def _sol(result: Result) -> Iterator[str]:
    yield f"# Objective value = {result.objective!r}"
    yield f"# Status = {result.status.value}, bound = {result.bound!r}"
    for name, value in values(result):
        yield f"{name} {value!r}"

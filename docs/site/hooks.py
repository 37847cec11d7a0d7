"""MkDocs hooks: what the site needs beyond the pages as they stand."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
CARRIED = ("CITATION.cff", "LICENSE")
"""The files outside docs/ to which the README may link."""


def on_files(files, config):
    """The README is the home page."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for name in CARRIED:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown, **_):
    """In a table's narrow cells, a number stays on one line with its unit."""
    return re.sub(
        r"(?m)^\|.*", lambda row: re.sub(r"(?<=\d) (?=(m?s|[kMG]B)\b)", "\N{NO-BREAK SPACE}", row[0]), markdown
    )

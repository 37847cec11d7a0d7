"""Writing solution files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from boxhull.support.files import extension, write_lines
from boxhull.support.text import plain_names, printable

if TYPE_CHECKING:
    from boxhull.result import Result


def write_solution(result: Result, path: str) -> None:
    """JSON or CSV if the name says so, and otherwise the "name value" lines that other solvers read."""
    write_lines(path, {"json": _json, "csv": _csv}.get(extension(path), _sol)(result))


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

"""The rows of a CSV file, cut into cells.

Cells are separated by commas, tabs, bars or blanks, or by semicolons, and then a comma may be the decimal mark.
"""

from __future__ import annotations

import csv
import io
import math
import re
from typing import NamedTuple

from boxhull.formats.numerals import NUMBER, to_float
from boxhull.formats.source import Source, quoted

EARLY = 200_000
"""Characters that tell the layout."""

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty ones at the end."""
    trailing: int = 0
    """How many those were."""


def read_rows(source: Source, text: str) -> tuple[list[Row], str]:
    """Without empty rows, comments, and empty cells at the end. The delimiter is the one that finds most numbers."""
    sample = text[:EARLY].split("\n")[:50]

    def score(delimiter: str) -> int:
        return sum(is_number(cell.strip(' "')) for line in sample for cell in line.split(delimiter))

    # With decimal commas, a comma finds as many numbers as a semicolon, so it comes after.
    delimiter = max(
        ";\t|, ", key=lambda mark: score(mark) * (2 if mark in ";\t|" and any(mark in line for line in sample) else 1)
    )
    reader, rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith(("#", "sep=")) and not is_data(cells)):
                rows.append(Row(reader.line_num, cells, len(raw) - len(cells)))
    except csv.Error as error:
        raise source.error_on(reader.line_num, str(error)) from None
    return rows, delimiter


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return all(map(is_number, filled[1:] or filled))


def read_values(source: Source, rows: list[Row], delimiter: str) -> list[float]:
    comma = delimiter != "," and any("," in cell for row in rows for cell in row.cells)
    values, doubtful = [], None
    for line, cells, _ in rows:
        for cell in cells:
            if not is_number(cell) or ("." if comma else ",") in cell:
                hint = "; use one decimal mark and no thousands separator" if set(cell) & set(".,") else ""
                raise source.error_on(line, f"{quoted(cell) if cell else 'an empty cell'} is not a number{hint}")
            values.append(to_float(cell.replace(",", ".")))
            if not math.isfinite(values[-1]):
                raise source.error_on(line, f"{quoted(cell)} is not a finite number")
            if "," in cell or "." in cell:
                doubtful = doubtful is not False and bool(_GROUPED.fullmatch(cell))
    if doubtful and (comma or delimiter == ";"):
        source.notes.append(
            f"a {'comma' if comma else 'point'} before three digits was read as a decimal mark, not as thousands"
        )
    return values

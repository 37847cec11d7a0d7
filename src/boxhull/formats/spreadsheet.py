"""A matrix Q in CSV, as a spreadsheet or pandas saves it: minimise x'Qx on [0, 1].

Labels above the columns or beside the rows become names. Titles, notes and empty rows or columns around it are skipped.
Cells are separated by commas, tabs, bars or blanks, or by semicolons, and then a comma may be the decimal mark.
"""

from __future__ import annotations

import csv
import io
import math
import re
from typing import NamedTuple

import numpy as np

from boxhull.errors import InputError
from boxhull.formats.numerals import NUMERAL, to_float
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem

_NUMBER = re.compile(rf"[+-]?(?:{NUMERAL}|(?i:nan|inf(?:inity)?))")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def likeness(source: Source) -> int:
    """Whether early on two rows of the same length are numbers, but perhaps for a label. An edge list's differ."""
    try:
        rows = [row.cells for row in _rows(source, source.text[:200_000])[0] if _is_data(row.cells)]
    except InputError:
        return 0
    if len(rows) > 1 and len(rows[0]) == 2 and len(rows[1]) == 3:
        return 0
    return int(
        len(rows) > 1
        and len(rows[0]) == len(rows[1]) > 1
        and (len(rows) <= len(rows[0]) + 1 or source.extension == ".csv")
    )


def parse(source: Source) -> Problem:
    rows, delimiter = _rows(source, source.text)
    data = [k for k, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        line, cells = next((row for row in rows if any(map(_is_number, row.cells))), _Row(1, []))
        odd = [cell for cell in cells[1:] if not _is_number(cell)]
        raise source.error_on(line, f"{quoted(odd[0])} is not a number" if odd else "there is no row of numbers")
    above, rows, below = rows[: data[0]], rows[data[0] : data[-1] + 1], rows[data[-1] + 1 :]
    width = max(len(row.cells) for row in rows)
    # A row with a typo in it is no title: it is kept, so that the typo is named.
    while above and len(above[-1].cells) == width and any(map(_is_number, above[-1].cells[1:])):
        rows.insert(0, above.pop())
    rows += [row for row in below[:1] if len(row.cells) == width and any(map(_is_number, row.cells))]
    used = sorted({k for row in rows for k, cell in enumerate(row.cells) if cell})
    above, rows = (
        [_Row(line, [cells[k] for k in used if k < len(cells)]) for line, cells in part] for part in (above, rows)
    )
    # A row of units below the labels repeats itself.
    header = next((row.cells for row in above[::-1] if len(set(row.cells)) == len(row.cells)), None)
    header, labels, rows = _labels(header, rows)
    n = len(rows)
    for row in rows:
        if len(row.cells) != n:
            raise source.error_on(
                row.line, f"Q must be square, but it has {n:,} rows and this one has {len(row.cells):,} numbers"
            )
    q = np.array(_values(source, rows, delimiter)).reshape(n, n)
    if header and labels and header != labels and sorted(header) == sorted(labels) and len(set(labels)) == n:
        place = {label: k for k, label in enumerate(labels)}
        q = q[[place[label] for label in header]]
    return source.problem(q, names=header or labels or [f"x{k + 1}" for k in range(n)])


def _rows(source: Source, text: str) -> tuple[list[_Row], str]:
    """Without empty rows, comments, and empty cells at the end. The delimiter is the one that finds most numbers."""
    sample = text[:200_000].split("\n")[:50]

    def score(delimiter: str) -> int:
        return sum(_is_number(cell.strip(' "')) for line in sample for cell in line.split(delimiter))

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
            if cells and not (cells[0].startswith(("#", "sep=")) and not _is_data(cells)):
                rows.append(_Row(reader.line_num, cells))
    except csv.Error as error:
        raise source.error_on(reader.line_num, str(error)) from None
    return rows, delimiter


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return all(map(_is_number, filled[1:] or filled))


def _labels(header: list[str] | None, rows: list[_Row]) -> tuple[list[str] | None, list[str] | None, list[_Row]]:
    """The columns' labels, the rows' labels and the rest. Numbers are labels only if they count the rows."""
    top, side = rows[0].cells, [row.cells[0] for row in rows]
    counting, labels = [[str(k + first) for k in range(len(rows) - 1)] for first in (0, 1)], None
    if len(rows) > 1 and not _is_number(top[0]) and top[1:] == side[1:] and side[1:] in counting:
        header, labels, rows = top, side[1:], rows[1:]
    elif len(rows) > 1 and top in counting:
        header, rows = top, rows[1:]
    elif (len(top) > 1 and not any(map(_is_number, side))) or (
        header and not header[0] and len(header) == len(top) == len(rows) + 1
    ):
        labels = side
    n = len(rows)
    if labels:
        rows = [_Row(line, cells[1:]) for line, cells in rows]
    named = header is not None and len(header) in (n, n + bool(labels)) and all(header[-n:])
    return header[-n:] if header and named else None, labels, rows


def _values(source: Source, rows: list[_Row], delimiter: str) -> list[float]:
    comma = delimiter != "," and any("," in cell for row in rows for cell in row.cells)
    values, doubtful = [], None
    for line, cells in rows:
        for cell in cells:
            if not _is_number(cell) or ("." if comma else ",") in cell:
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

"""A matrix Q in CSV, as a spreadsheet or pandas saves it: minimise x'Qx on [0, 1].

Labels above the columns, or before or after the rows, become names. Titles, notes and empty rows or columns around the
matrix are skipped. One side of the diagonal may be blank.
"""

from __future__ import annotations

import numpy as np

from boxhull.errors import InputError
from boxhull.formats.matrices.bare import matrix_problem
from boxhull.formats.matrices.cells import EARLY, Row, is_data, is_number, read_rows, read_values
from boxhull.formats.names import numbered
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem


def likeness(source: Source) -> int:
    """Whether early on there are rows of numbers that may make a square or a triangle. An edge list has too many."""
    try:
        rows = [row.cells for row in _labels_first(read_rows(source, source.text[:EARLY])[0]) if is_data(row.cells)]
    except InputError:
        return 0
    if len(rows) < 2:
        return 0
    counts, steps = [sum(map(is_number, cells)) for cells in rows], list(range(1, len(rows) + 1))
    if counts in (steps, steps[::-1]):
        return 1
    fits = len(rows) <= len(rows[0]) + _counts(rows[0], len(rows) - 1)
    return int(len(rows[0]) == len(rows[1]) > 1 and fits)


def parse(source: Source) -> Problem:
    rows, delimiter = read_rows(source, source.text)
    header, rows, padded = _table(source, _labels_first(rows))
    header, labels, rows = _labels(source, header, rows)
    n = len(rows)
    rows = _filled_triangle(source, rows, padded) or rows
    for row in rows:
        if len(row.cells) != n:
            cause = f"Q must be square, but it has {n:,} rows and the length of this one is {len(row.cells):,}"
            hint = '; if the rows are edges, give the format "edgelist"' if len(row.cells) in (2, 3) else ""
            raise source.error_on(row.line, cause + hint)
    q = np.array(read_values(source, rows, delimiter)).reshape(n, n)
    if header and labels and header != labels:
        if sorted(header) == sorted(labels) and len(set(labels)) == n:
            place = {label: k for k, label in enumerate(labels)}
            q = q[[place[label] for label in header]]
        else:
            source.notes.append("the rows' labels are not those of the columns, so the two were matched by position")
    return matrix_problem(source, q, names=header or labels or numbered(n))


def _labels_first(rows: list[Row]) -> list[Row]:
    """If every row of numbers ends in a label, that column moves to the front."""
    labelled = [row for row in rows if not is_number(row.cells[-1]) and _all_numbers(row.cells[:-1])]
    if len(labelled) < 2:
        return rows
    first, width = labelled[0].line, len(labelled[0].cells)
    if any(is_data(row.cells) for row in rows if row.line > first):
        return rows

    def moved(row: Row) -> Row:
        if len(row.cells) not in (width - 1, width) or (row.line > first and len(row.cells) < width):
            return row
        cells = [row.cells[-1] if len(row.cells) == width else "", *row.cells[: width - 1]]
        kept = max(k for k, cell in enumerate(cells, 1) if cell)
        return Row(row.line, cells[:kept], width - kept)

    return [moved(row) for row in rows]


def _all_numbers(cells: list[str]) -> bool:
    return any(cells) and all(is_number(cell) for cell in cells if cell)


def _counts(cells: list[str], n: int) -> bool:
    """Whether the cells are the numbers of n columns, from 0 or from 1."""
    return cells in ([str(k + first) for k in range(n)] for first in (0, 1))


def _table(source: Source, rows: list[Row]) -> tuple[list[str] | None, list[Row], bool]:
    """The row that may hold labels and the rows of numbers, without the empty columns; and whether there were such."""
    data = [k for k, row in enumerate(rows) if is_data(row.cells)]
    if not data:
        line, cells, _ = next((row for row in rows if any(map(is_number, row.cells))), Row(1, []))
        odd = [cell for cell in cells[1:] if not is_number(cell)]
        raise source.error_on(line, f"{quoted(odd[0])} is not a number" if odd else "there is no row of numbers")
    above, rows, below = rows[: data[0]], rows[data[0] : data[-1] + 1], rows[data[-1] + 1 :]
    width = max(len(row.cells) for row in rows)
    # A row with a typo in it is no title: it is kept, so that the typo is named.
    while above and len(above[-1].cells) == width and any(map(is_number, above[-1].cells[1:])):
        rows.insert(0, above.pop())
    rows += [row for row in below[:1] if len(row.cells) == width and any(map(is_number, row.cells))]
    used = sorted({k for row in rows for k, cell in enumerate(row.cells) if cell})

    def narrowed(row: Row) -> Row:
        return Row(row.line, [row.cells[k] for k in used if k < len(row.cells)])

    padded = max(len(row.cells) + row.trailing for row in (*above, *rows)) > len(used)
    # A row of units below the labels repeats itself.
    header = next((row.cells for row in map(narrowed, above[::-1]) if len(set(row.cells)) == len(row.cells)), None)
    return header, list(map(narrowed, rows)), padded


def _labels(
    source: Source, header: list[str] | None, rows: list[Row]
) -> tuple[list[str] | None, list[str] | None, list[Row]]:
    """The columns' labels, the rows' labels and the rest. Digits are labels if they count the rows, or stand on both sides."""
    top, side = rows[0].cells, [row.cells[0] for row in rows]
    worded, labels = all(cell and not is_number(cell) for cell in side[1:]), None
    counted, both_sides = _counts(top[1:], len(rows) - 1), top[1:] == side[1:] and len(set(top)) == len(top)
    both_sides &= all(cell.isdecimal() or not is_number(cell) for cell in top)
    if len(rows) > 1 and not is_number(top[0]) and ((counted and worded) or (both_sides and (counted or not top[0]))):
        header, labels, rows = top, side[1:], rows[1:]
        if not counted and all(map(is_number, labels)):
            source.notes.append(
                "the first row and column were read as labels; if they are part of Q, fill in the corner"
            )
    elif len(rows) > 1 and _counts(top, len(rows) - 1) and len(rows[-1].cells) <= len(top):
        header, rows = top, rows[1:]
    elif (len(top) > 1 and not any(map(is_number, side))) or (
        header and not header[0] and len(header) == max(len(row.cells) for row in rows) == len(rows) + 1
    ):
        labels = side
    n = len(rows)
    if labels:
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    named = header is not None and len(header) in (n, n + bool(labels)) and all(header[-n:])
    return header[-n:] if header and named else None, labels, rows


def _filled_triangle(source: Source, rows: list[Row], padded: bool) -> list[Row] | None:
    """With zeros for the blanks, if all on one side of the diagonal are blank, or left out."""
    n = len(rows)
    if n < 2:
        return None
    if all(len(row.cells) == k + 1 for k, row in enumerate(rows)):
        filled = [row._replace(cells=row.cells + ["0"] * (n - 1 - k)) for k, row in enumerate(rows)]
    elif all(len(row.cells) in (n, n - k) and not any(row.cells[: k - n]) for k, row in enumerate(rows)):
        filled = [row._replace(cells=["0"] * k + row.cells[k - n :]) for k, row in enumerate(rows)]
    else:
        return None
    if padded:
        cause = "the matrix is a triangle beside an empty column, so its diagonal may be blank; write its zeros"
        raise source.error_on(rows[0].line, f"{cause}, or remove that column")
    if source.choices.mirror is None:
        raise source.error_on(
            rows[len(rows[0].cells) > 1].line,
            "one side of the diagonal is blank, so this may be half of a symmetric Q or all of Q; "
            "give --mirror or --no-mirror (to read, mirror=True or False)",
        )
    return filled

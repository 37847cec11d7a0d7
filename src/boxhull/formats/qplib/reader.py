"""The .qplib format: one item a line, in a fixed order. Text after an item is a comment, and indices count from 1.

    name, type, sense, n, [m], [Q], c, constant, [quadratic rows], [A], infinity, [sides], [bounds], [types],
    starting points, [names]

A vector is a default, a count, and that many lines "index value". Two scalings share this syntax: in QPLIB's files
each line of Q adds v·x_i·x_j/2, and in those from CUTEst and GALAHAD a line off the diagonal adds v·x_i·x_j.
"""

from __future__ import annotations

import re

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats.names import numbered
from boxhull.formats.numerals import as_limits
from boxhull.formats.pairs import mirrored
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem, parse_sense
from boxhull.support.arrays import Floats

_SKIPPED = r"(?:\s++|[!%#|].*+)*+"
_HEAD = re.compile(rf"{_SKIPPED}.*+{_SKIPPED}[LDCQ][CBMIG][NBLDCQ](?!\S).*+{_SKIPPED}m(?:in|ax)", re.IGNORECASE)
_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]")
_UNHALVED = ("CUTEst", "GALAHAD")
"""The writers that list one triangle of the Hessian. They put their names in the first line."""
_SCALINGS = {
    True: 'the first line says {}, so a line of Q off the diagonal adds v·x_i·x_j; to halve it, give the format "qplib-half"',
    False: "each line of Q adds v·x_i·x_j/2, as in QPLIB; for CUTEst's and GALAHAD's scaling, give the format \"qplib-cutest\"",
}


def likeness(source: Source) -> int:
    return 3 * bool(_HEAD.match(source.text))


def parse(source: Source, cutest: bool | None = None) -> Problem:
    records = Records(source, "!%#|")
    title = " ".join(records.fields("the name")).lower()
    kind = records.fields("the type")[0].upper()
    if not _TYPE.fullmatch(kind):
        raise records.error(f"expected a type of three letters, such as QCB, but found {quoted(kind)}")
    if kind[2] in "DCQ":
        raise records.error(f"the type {kind} has quadratic rows, which are not supported")
    word = records.fields("the sense")[0]
    try:
        sense = parse_sense(word)
    except InputError:
        raise records.error(f'expected "minimize" or "maximize", but found {quoted(word)}') from None
    n = records.size(records.fields("the number of variables")[0], "variables")
    m = records.size(records.fields("the number of rows")[0], "rows") if kind[2] == "L" else 0
    i, j, value = records.entries(0 if kind[0] == "L" else _count(records, "Q"), (n, n), "Q")
    if cutest is None:
        writer = next((name for name in _UNHALVED if name.lower() in title), None)
        cutest = writer is not None
        if (i != j).any() and not title.startswith("boxhull"):
            source.notes.append(_SCALINGS[cutest].format(writer))
    if mirrored(i, j, n).any():
        source.notes.append("Q is listed on both sides of its diagonal, and the two lines of a pair add up")
    q = sp.coo_array((np.where((i != j) & cutest, value, value / 2), (i, j)), shape=(n, n))
    c = _vector(records, n, "the linear objective")
    constant = records.number(records.fields("the constant")[0], "the constant")
    row, column, value = records.entries(_count(records, "the rows") if kind[2] == "L" else 0, (m, n), "the rows")
    infinity = records.number(records.fields("the value for infinity")[0], "infinity", finite=False)
    if not infinity > 0:
        raise records.error(f"the value for infinity must be positive, not {infinity:g}")

    def limits(size: int, what: str) -> Floats:
        return as_limits(_vector(records, size, what, finite=False), infinity)

    sides = [limits(m, f"the rows' {side} sides") for side in ("left", "right") if kind[2] == "L"]
    lower, upper = (
        (np.zeros(n), np.ones(n)) if kind[1] == "B" else (limits(n, "the lower bounds"), limits(n, "the upper bounds"))
    )
    types = _vector(records, n, "the types") if kind[1] in "MG" else np.full(n, kind[1] != "C", float)
    if not np.isin(types, (0, 1, 2)).all():
        raise records.error("a variable's type must be 0 (continuous), 1 (integer) or 2 (binary)")
    lower, upper = np.where(types == 2, np.maximum(lower, 0), lower), np.where(types == 2, np.minimum(upper, 1), upper)
    for size in (n, m, n) if kind[2] == "L" else (n, n):
        _vector(records, size, "the starting points", finite=False)
    names, row_names = _names(records, n, "x"), _names(records, m, "c")
    if records.next():
        raise records.error("text follows the last item")
    rows = Constraints(sp.coo_array((value, (row, column)), shape=(m, n)), sides[0], sides[1], row_names) if m else None
    return source.problem(q, c, lower, upper, constant, sense, types > 0, names, rows)


def _count(records: Records, what: str) -> int:
    fields = records.fields(f"the number of entries of {what}")
    _require_alone(records, fields, f"the number of entries of {what}")
    return records.count(fields[0], f"the number of entries of {what}")


def _require_alone(records: Records, fields: list[str], what: str) -> None:
    """A count that is too small would otherwise pass an entry off as the next item."""
    if len(fields) > 1 and fields[1][0] in "+-.0123456789":
        raise records.error(f"expected {what}, but found {quoted(' '.join(fields))}; is a count above too small?")


def _vector(records: Records, size: int, what: str, finite: bool = True) -> Floats:
    fields = records.fields(f"the default for {what}")
    _require_alone(records, fields, f"the default for {what}")
    values, seen = np.full(size, records.number(fields[0], what, finite)), set()
    for _ in range(_count(records, what)):
        fields = records.fields(f'"index value" in {what}', 2)
        index = records.index(fields[0], size, what)
        if index in seen:
            raise records.error(f"the index {index + 1} comes twice in {what}")
        seen.add(index)
        values[index] = records.number(fields[1], what, finite)
    return values


def _names(records: Records, size: int, letter: str) -> list[str]:
    names, fields = numbered(size, letter=letter), records.next()
    for _ in range(records.count(fields[0], "the number of names") if fields else 0):
        index, name, *_rest = records.fields('"index name"', 2)
        names[records.index(index, size, "the names")] = name
    return names

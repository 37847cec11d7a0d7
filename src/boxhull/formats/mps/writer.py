"""Free-format MPS files, with QUADOBJ for the objective and QCMATRIX for quadratic rows."""

from __future__ import annotations

import math
from collections.abc import Iterator

from boxhull.errors import InputError
from boxhull.formats.names import RESERVED_IN_MPS, legal_names, legend
from boxhull.formats.numerals import numeral
from boxhull.formats.program import Program

_KINDS = {"=": "E", "<=": "L", ">=": "G"}


def lines(program: Program) -> Iterator[str]:
    names, sides = legal_names(program.names, reserved=RESERVED_IN_MPS), list(program.sides(with_ranges=True))
    if any(math.isinf(limit) for _, _, limit, _ in sides):
        raise InputError("MPS cannot hold a row that must reach an infinite limit")
    labels = legal_names([program.row_names[row] for row, *_ in sides], own=0, reserved=RESERVED_IN_MPS)
    yield from legend(program.names, names, "*")
    yield "NAME boxhull"
    if program.sense == "max":
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", " N  obj")
    yield from (f" {_KINDS[side[1]]}  {label}" for label, side in zip(labels, sides, strict=True))
    yield "COLUMNS"
    yield from _columns(program, names, [row for row, *_ in sides], labels)
    yield "RHS"
    if program.constant:
        yield _fields("", "RHS", "obj", -program.constant)
    yield from (_fields("", "RHS", label, side[2]) for label, side in zip(labels, sides, strict=True) if side[2])
    if ranges := [_fields("", "RNG", label, side[3]) for label, side in zip(labels, sides, strict=True) if side[3]]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    for name, low, high in zip(names, program.lower.tolist(), program.upper.tolist(), strict=True):
        # Both bounds are always given, since readers' defaults differ for integers and for negative upper bounds.
        yield _fields("MI", "BND", name) if low == -math.inf else _fields("LO", "BND", name, min(low, 1e30))
        yield _fields("PL", "BND", name) if high == math.inf else _fields("UP", "BND", name, max(high, -1e30))
    if program.q.nnz:
        yield "QUADOBJ"
        yield from (_fields("", names[i], names[j], 2 * value) for i, j, value in program.products())
    for label, (row, *_) in zip(labels, sides, strict=True):
        if row in program.row_products:
            yield f"QCMATRIX   {label}"
            for i, j, value in program.row_products[row]:  # the whole matrix, and no factor 1/2
                yield from (
                    _fields("", names[a], names[b], value if i == j else value / 2) for a, b in {(i, j): 0, (j, i): 0}
                )
    yield "ENDATA"


def _fields(kind: str, first: str, second: str, value: float | None = None) -> str:
    """Short names fall in the fixed format's columns, so readers that guess between the two agree."""
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else numeral(value)}".rstrip()


def _columns(program: Program, names: list[str], rows: list[int], labels: list[str]) -> Iterator[str]:
    a, inside = program.a[rows].tocsc(), False
    start, row, value = (part.tolist() for part in (a.indptr, a.indices, a.data))
    for j, (name, cost, integer) in enumerate(zip(names, program.c.tolist(), program.integer.tolist(), strict=True)):
        if integer != inside:
            yield _marker(inside := integer)
        yield _fields("", name, "obj", cost)
        yield from (_fields("", name, labels[row[k]], value[k]) for k in range(start[j], start[j + 1]))
    if inside:
        yield _marker(False)


def _marker(opening: bool) -> str:
    return f"    MARKER    'MARKER'                 '{'INTORG' if opening else 'INTEND'}'"

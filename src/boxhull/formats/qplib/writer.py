"""The .qplib format, in QPLIB's own scaling: each line of Q adds v·x_i·x_j/2."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp

from boxhull.formats.names import legal_names, legend
from boxhull.formats.numerals import numeral
from boxhull.formats.program import Program
from boxhull.support.arrays import Floats

_INFINITY = 1e30


def lines(program: Program) -> Iterator[str]:
    names, (m, n), integer = legal_names(program.names), program.a.shape, program.integer
    variables = "G" if integer.any() else "C"
    yield from ("boxhull", f"{'Q' if program.q.nnz else 'L'}{variables}{'L' if m else 'B'}", f"{program.sense}imize")
    yield from legend(program.names, names, "#")
    yield f"{n} # variables"
    if m:
        yield f"{m} # rows"
    if program.q.nnz:
        yield f"{sp.triu(program.q).nnz} # quadratic terms, each halved"
        yield from (f"{j + 1} {i + 1} {numeral((2 if i == j else 4) * value)}" for i, j, value in program.products())
    yield from _vector(program.c, "linear objective")
    yield f"{numeral(program.constant)} # constant"
    if m:
        a = program.a.tocoo()
        yield f"{a.nnz} # terms in rows"
        yield from (
            f"{i + 1} {j + 1} {numeral(v)}"
            for i, j, v in zip(a.row.tolist(), a.col.tolist(), a.data.tolist(), strict=True)
        )
    yield f"{_INFINITY} # infinity"
    sides = [(program.row_lower, "left sides"), (program.row_upper, "right sides")] * bool(m)
    for limits, what in (*sides, (program.lower, "lower bounds"), (program.upper, "upper bounds")):
        yield from _vector(np.clip(limits, -_INFINITY, _INFINITY), what)
    if variables == "G":
        yield from _vector(integer.astype(float), "types")
    for what in ("starting point", *["row multipliers"] * bool(m), "bound multipliers"):
        yield from _vector(np.zeros(0), what)
    yield from _names(names, "variables")
    yield from _names(legal_names(program.row_names, own=0), "rows")


def _vector(values: Floats, what: str) -> Iterator[str]:
    distinct, counts = np.unique(values, return_counts=True)
    default = float(distinct[counts.argmax()]) if len(values) else 0.0
    others = np.flatnonzero(values != default)
    yield from (f"{numeral(default)} # {what}: default", f"{len(others)} # {what}: others")
    yield from (f"{k + 1} {numeral(value)}" for k, value in zip(others.tolist(), values[others].tolist(), strict=True))


def _names(names: Sequence[str], what: str) -> Iterator[str]:
    yield f"{len(names)} # names of {what}"
    yield from (f"{k} {name}" for k, name in enumerate(names, 1))

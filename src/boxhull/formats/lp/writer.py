"""LP files, in the part of the syntax that CPLEX, Gurobi, HiGHS and SCIP share; and PIP files, which differ in products."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from boxhull.formats.names import ONE, RESERVED_IN_LP, legal_names, legend
from boxhull.formats.numerals import numeral
from boxhull.formats.program import Product, Program

_LINE = 100


def lines(program: Program, polynomial: bool = False) -> Iterator[str]:
    names = legal_names(program.names, reserved=RESERVED_IN_LP)
    yield from legend(program.names, names, "\\")
    yield "Minimize" if program.sense == "min" else "Maximize"
    # Every variable is listed, so that readers meet them all, and in order.
    linear = (_term(value, name) for value, name in zip(program.c.tolist(), names, strict=True))
    products = ((i, j, value if i == j else 2 * value) for i, j, value in program.products())
    if polynomial:
        terms = chain((((i, j), value) for i, j, value in products), program.terms.items())
        curved: Iterable[str] = (_term(value, _monomial(term, names)) for term, value in terms)
    else:
        curved = _bracket(((i, j, 2 * value) for i, j, value in products), names, "] / 2") if program.q.nnz else ()
    # Gurobi would take a bare number for a variable's name, so the constant multiplies a variable fixed at 1.
    one = "" if polynomial or not program.constant else ONE
    constant = [_term(program.constant, one)] if program.constant else []
    yield from _wrap(chain(["obj:"], linear, constant, curved))
    yield "Subject To"
    yield from _rows(program, names)
    yield "Bounds"
    for name, low, high in zip(names, program.lower.tolist(), program.upper.tolist(), strict=True):
        yield f" {name} free" if (low, high) == (-math.inf, math.inf) else f" {_limit(low)} <= {name} <= {_limit(high)}"
    if one:
        yield f" {one} = 1"
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    for heading, chosen in (("Binary", binary), ("General", program.integer & ~binary)):
        if chosen.any():
            yield heading
            yield from _wrap(names[i] for i in np.flatnonzero(chosen).tolist())
    yield "End"


def _rows(program: Program, names: list[str]) -> Iterator[str]:
    sides = list(program.sides(with_ranges=False))
    start, column, value = (part.tolist() for part in (program.a.indptr, program.a.indices, program.a.data))
    labels = legal_names([program.row_names[row] for row, *_ in sides], own=0)
    for label, (row, comparison, limit, _) in zip(labels, sides, strict=True):
        terms = [_term(value[k], names[column[k]]) for k in range(start[row], start[row + 1])]
        if row in program.row_products:
            terms += _bracket(program.row_products[row], names, "]")
        yield from _wrap(
            [f"{label}:", *(terms or [f"0 {name}" for name in names[:1]]), f"{comparison} {_limit(limit)}"]
        )


def _limit(value: float) -> str:
    return "+inf" if value == math.inf else numeral(value)


def _term(value: float, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {numeral(abs(value))} {name}".rstrip()


def _monomial(term: tuple[int, ...], names: list[str]) -> str:
    return f"{names[term[0]]}^2" if term[0] == term[1] else " * ".join(names[i] for i in term)


def _bracket(products: Iterable[Product], names: list[str], close: str) -> Iterator[str]:
    return chain(["+ ["], (_term(value, _monomial((i, j), names)) for i, j, value in products), [close])


def _wrap(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) > _LINE:
            yield line
            line = ""
        line += " " + piece
    yield line

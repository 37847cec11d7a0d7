"""The .npz files of qpsolvers: minimise x'Px/2 + q'x with Gx <= h, Ax = b and lb <= x <= ub. What is absent is `None`."""

from __future__ import annotations

from boxhull.formats.matrices.bare import sides
from boxhull.formats.matrices.numpy_files import names_in, read_arrays
from boxhull.formats.source import Source
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem
from boxhull.support.checks import finite_matrix
from boxhull.support.text import listing

_ARRAYS = ("P", "q", "G", "h", "A", "b", "lb", "ub")


def likeness(source: Source) -> int:
    return 4 * (bool(source.binary) and names_in(source) >= {"P", "q"})


def parse(source: Source) -> Problem:
    arrays = read_arrays(source)
    if unknown := sorted(arrays.keys() - set(_ARRAYS)):
        raise source.refusal(f"unknown arrays {listing(unknown, len(unknown))}; qpsolvers has {', '.join(_ARRAYS)}")
    p, q, g, h, a, b, lb, ub = map(arrays.get, _ARRAYS)
    if p is None:
        raise source.refusal("there is no array P")
    for pair, (left, right) in {"G and h": (g, h), "A and b": (a, b)}.items():
        if (left is None) != (right is None):
            raise source.refusal(f"of {pair}, there is only one")
    rows = [Constraints(g, ub=h)] * (g is not None) + [Constraints(a, b, b)] * (a is not None)
    with source.naming():
        p = finite_matrix(p, "P")
    if sum(sides(p)) == 1:
        source.notes.append("P is a triangle, and was read as all of P; if it is half of a symmetric P, save the whole")
    return source.problem(p / 2, q, lb, ub, constraints=rows)

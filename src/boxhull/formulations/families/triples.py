"""`tri`, `etri` and `ap`: inequalities on three variables, each under every permutation and switching y -> 1 - y.

    tri      z12 + z13 - z23 <= y1                                     4 rows
    etri1    2 y1 + z11 - 2 z12 - 2 z13 + z23 >= 0                     24 rows, the paper's (18)
    etri2    4 y1 + 4 z11 - 4 z12 - 4 z13 + z23 >= 0                   24 rows, its (19)
    etri3    4 y1 + 4 z11 - 8 z12 - 4 z13 + z22 + 3 z23 >= 0           48 rows
    ap       z123 >= 0                                                 8 rows
             z123² <= z11·z23                                          24 cones, Observation 5
             (z12 + z123)² <= z11·(z22 + 3 z23)                        48 cones

The extended triangle inequalities and the cones are Anstreicher and Puges's. Each is a polynomial that is
nonnegative on the cube, so it holds at every point of the problem.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine
from boxhull.structure.bags import Size
from boxhull.support.arrays import Floats, Ints, owners, starts

_BASIS = ("", "1", "2", "3", "11", "22", "33", "12", "13", "23", "123")
_Polynomial = dict[str, int]
_SEEDS: dict[str, list[tuple[_Polynomial, ...]]] = {
    "tri": [({"1": 1, "12": -1, "13": -1, "23": 1},)],
    "etri1": [({"1": 2, "11": 1, "12": -2, "13": -2, "23": 1},)],
    "etri2": [({"1": 4, "11": 4, "12": -4, "13": -4, "23": 1},)],
    "etri3": [({"1": 4, "11": 4, "12": -8, "13": -4, "22": 1, "23": 3},)],
    "ap": [({"123": 1},), ({"11": 1}, {"23": 1}, {"123": 1}), ({"11": 1}, {"22": 1, "23": 3}, {"12": 1, "123": 1})],
}
NAMES = tuple(_SEEDS)


def _substitute(polynomial: _Polynomial, order: tuple[str, ...], switched: tuple[bool, ...]) -> Floats:
    result = np.zeros(len(_BASIS))
    for monomial, coefficient in polynomial.items():
        places = [int(digit) - 1 for digit in monomial]
        factors = [[("", 1), (order[k], -1)] if switched[k] else [(order[k], 1)] for k in places]
        for choice in product(*factors):
            names, signs = zip(*choice, strict=True)
            result[_BASIS.index("".join(sorted(names)))] += coefficient * np.prod(signs)
    return result


@cache
def orbits(family: str) -> list[Floats]:
    """For each seed, its distinct images: by image, entry of the row or cone, and monomial."""
    symmetries = list(product(permutations("123"), product((False, True), repeat=3)))
    return [
        np.unique([[_substitute(entry, *symmetry) for entry in seed] for symmetry in symmetries], axis=0)
        for seed in _SEEDS[family]
    ]


def add_triples(builder: Builder, family: str, triples: Ints) -> None:
    for images in orbits(family):
        used = np.flatnonzero(images.any(axis=(0, 1)))
        columns = np.column_stack([builder.product(triples[:, [int(digit) - 1 for digit in _BASIS[k]]]) for k in used])
        entries = [Affine.combine(columns, entry[:, used]) for entry in images.swapaxes(0, 1)]
        builder.require("nonnegative" if len(entries) == 1 else "rotated", *entries)


def triples_size(family: str, count: float) -> Size:
    rows, cones = (sum(len(images) for images in orbits(family) if images.shape[1] == width) for width in (1, 3))
    return Size(
        count * (family == "ap"), count * rows, count * cones, count * sum(map(np.count_nonzero, orbits(family)))
    )


def all_triples(nodes: Ints) -> Ints:
    return np.array(list(combinations(nodes.tolist(), 3)), np.int64).reshape(-1, 3)


def _upward(graph: Model) -> sp.csr_array:
    """Each edge once, toward its end of higher degree, so that a hub makes no long lists."""
    rank, i, j = graph.degree * graph.n + np.arange(graph.n), owners(graph.start), graph.neighbour
    up = rank[i] < rank[j]
    return sp.csr_array((np.ones(up.sum()), (i[up], j[up])), shape=(graph.n, graph.n))


def triangle_count(graph: Model) -> float:
    up = _upward(graph)
    return float((up @ up * up).sum())


def triangles(graph: Model) -> Ints:
    up = _upward(graph)
    first, second = owners(up.indptr), up.indices.astype(np.int64)
    start = starts(np.diff(up.indptr)[second])
    edge = owners(start)
    third = up.indices[up.indptr[second[edge]] + np.arange(len(edge)) - start[edge]]
    is_triangle = np.isin(first[edge] * graph.n + third, first * graph.n + second)
    return np.c_[first[edge], second[edge], third][is_triangle]

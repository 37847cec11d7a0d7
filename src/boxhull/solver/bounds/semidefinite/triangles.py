"""A pool of triangle inequalities. For any three signed nodes a, b, c in [-1, 1], ab + ac + bc >= -1.

The left side is multilinear, so it is enough that this holds at the corners. With the apex it is a McCormick row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.solver.bounds.semidefinite._kernels import worst_triangles
from boxhull.support.arrays import Bools, Floats, Ints, largest

_BITS = 20
"""Of a literal in a key."""
_LEAST_VIOLATION = 0.02
"""In units of Y: the least for which a triangle is added. Tuned on `boxqp`."""


class Triangles(NamedTuple):
    key: Ints
    """Three ascending literals in one number. A literal is twice a node, plus 1 if negated; the first is not."""
    multiplier: Floats

    @staticmethod
    def none() -> Triangles:
        return Triangles(np.zeros(0, np.int64), np.zeros(0))

    @property
    def literals(self) -> Ints:
        return self.key[:, None] >> np.array([2 * _BITS, _BITS, 0]) & (1 << _BITS) - 1

    def select(self, keep: Bools) -> Triangles:
        return Triangles(self.key[keep], self.multiplier[keep])

    def pairs(self, n: int) -> tuple[Ints, Floats]:
        """The three pairs of each, as i·n + j with i < j, and their signs."""
        literals = self.literals
        a, b = literals[:, [0, 0, 1]].ravel(), literals[:, [1, 2, 2]].ravel()
        return (a >> 1) * n + (b >> 1), 1.0 - 2 * ((a ^ b) & 1)

    def renamed(self, literal: Ints) -> Triangles:
        """With a literal put for each node. Those that lose a corner say nothing more."""
        old = self.literals
        new = np.sort(literal[old >> 1] ^ (old & 1), axis=1)
        keep = (np.diff(new >> 1, axis=1) > 0).all(axis=1)
        key, place = np.unique(_keys(new[keep]), return_inverse=True)
        return Triangles(key, np.bincount(place, self.multiplier[keep], len(key)).astype(float))

    def with_violated(self, v: Floats, first: Ints, second: Ints, most: int) -> Triangles:
        """With the worst triangles over the given pairs added."""
        single = v.astype(np.float32)
        literals = violated_triangles(single @ single.T.copy(), first, second, most)
        key = np.setdiff1d(_keys(np.sort(literals, axis=1)), self.key)
        return Triangles(np.r_[self.key, key], np.r_[self.multiplier, np.zeros(len(key))])


def violated_triangles(gram: NDArray[np.float32], first: Ints, second: Ints, most: int) -> Ints:
    """The literals of the worst ones, with at most one for each of the given pairs."""
    third, violation = worst_triangles(gram, first, second, _LEAST_VIOLATION)
    chosen = largest(violation, 0, most)
    i, j, k = first[chosen], second[chosen], third[chosen]
    base, a, b = gram[i, j], gram[i, k], gram[j, k]
    opposite = abs(a - b) + base > abs(a + b) - base
    return np.c_[2 * i, 2 * j + opposite, 2 * k + (np.where(opposite, a - b, a + b) > 0)]


def _keys(literals: Ints) -> Ints:
    return ((literals ^ (literals[:, :1] & 1)) << np.array([2 * _BITS, _BITS, 0])).sum(axis=1)

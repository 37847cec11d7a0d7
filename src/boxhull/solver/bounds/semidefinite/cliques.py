"""A pool of clique inequalities: triangle and pentagonal.

For an odd number k of signed nodes in [-1, 1], the sum of their products in pairs is at least -(k - 1)/2. At a corner that
says that the square of their sum is at least 1, and the left side is multilinear. A triangle with the apex is a McCormick row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.solver.bounds.semidefinite._clique_kernels import (
    LARGEST,
    grown_pentagons,
    tidied,
    worst_triangles,
)
from boxhull.support.arrays import Floats, Ints, Singles, largest

# Tuned on `boxqp` and `biqmac`.
_LEAST_VIOLATION = 0.02
"""In units of Y: the least for which a cut is added."""
_TRIED_PAIRS, _NEW_TRIANGLES = 20, 6
"""For each node in one round: the pairs that are tried for a triangle, and the triangles that are added, at most."""
_TRIED_SEEDS, _NEW_PENTAGONS = 5, 3
"""The same for pentagonal cuts, which are grown from the cuts in use."""
_ROUNDS = 2
"""Times that each member of a pentagon may be changed."""


class Cliques(NamedTuple):
    literals: Ints
    """A literal is twice a node, plus 1 if negated. The triangles come first, and are padded with -1."""
    multiplier: Floats

    @staticmethod
    def none() -> Cliques:
        return Cliques(np.zeros((0, LARGEST), np.int64), np.zeros(0))

    @property
    def active(self) -> Cliques:
        keep = np.flatnonzero(self.multiplier > 0)
        return Cliques(self.literals.take(keep, axis=0), self.multiplier[keep])

    def renamed(self, literal: Ints) -> Cliques:
        """With a literal put for each node."""
        new = np.r_[np.c_[literal, literal ^ 1].ravel(), -1]
        return Cliques(*tidied(new[self.literals], self.multiplier))

    def by_node(self, n: int, values: Floats | None = None) -> Floats:
        """Values of cuts, added up at their nodes; or else the cuts, counted."""
        weights = None if values is None else values.repeat(LARGEST)
        return np.bincount((self.literals.ravel() >> 1) + 1, weights, n + 1)[1:].astype(float)

    def with_violated(
        self, v: Floats, first: Ints, second: Ints, rng: np.random.Generator, *, pentagons: bool
    ) -> tuple[Cliques, float]:
        """With the worst cuts that are found added, the triangles over the given pairs; and the effort."""
        single, n = v.astype(np.float32), len(v)
        gram, tried = single @ single.T.copy(), np.arange(len(first))
        if len(first) > _TRIED_PAIRS * n:
            tried = rng.integers(len(first), size=_TRIED_PAIRS * n)
        tried = tried[first[tried] != second[tried]]
        triangles = violated_triangles(gram, first[tried], second[tried], _NEW_TRIANGLES * n)
        found = [self.literals, np.hstack((triangles, np.full((len(triangles), LARGEST - 3), -1)))]
        effort = cost.SDP_TRIANGLE * len(tried) * n
        if pentagons and n >= LARGEST and len(self.literals):
            seeds = self.literals.take(rng.integers(len(self.literals), size=_TRIED_SEEDS * n), axis=0)
            grown, violation = grown_pentagons(gram, seeds, _ROUNDS)
            found.append(grown[largest(violation, _LEAST_VIOLATION, _NEW_PENTAGONS * n)])
            effort += cost.SDP_PENTAGON * len(seeds) * n
        literals = np.concatenate(found)
        multiplier = np.concatenate((self.multiplier, np.zeros(len(literals) - len(self.multiplier))))
        return Cliques(*tidied(literals, multiplier)), effort


def violated_triangles(gram: Singles, first: Ints, second: Ints, most: int) -> Ints:
    """The literals of the worst ones, with at most one for each of the given pairs."""
    third, violation = worst_triangles(gram, first, second, _LEAST_VIOLATION)
    chosen = largest(violation, 0, most)
    i, j, k = first[chosen], second[chosen], third[chosen]
    base, a, b = gram[i, j], gram[i, k], gram[j, k]
    opposite = abs(a - b) + base > abs(a + b) - base
    return np.c_[2 * i, 2 * j + opposite, 2 * k + (np.where(opposite, a - b, a + b) > 0)]

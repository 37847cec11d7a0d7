"""Linear cuts for the LP bound, as rows A·z >= b. The columns z are the pairs' products, and then each node's square.

All hold on the whole of [-1, 1]^n, so they stay valid when a node's range changes what y stands for.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.solver.bounds.linear._kernels import odd_cycles
from boxhull.solver.bounds.spins import SpinForm
from boxhull.solver.simplex import Inequalities, stack
from boxhull.support.arrays import Bools, Floats, Ints, starts

# Tuned on `wide-public`.
_LEAST = 1e-4
"""In units of Y: the least violation for which a cut is added."""
_FIRST_VISITS, _MORE_VISITS = 30, 4
"""Nodes that a search for a cycle may visit at first, and the factor by which that grows."""
_NODES_PER_CYCLE = 50
"""Searches go further while they find at most one cycle for this many nodes."""
_EIGENVECTORS = 3
"""Cuts from them in one round. Tuned on `rows-small`."""
_SLICE = 3e7
"""Effort between two looks at the limits."""


class Cycles:
    """Around a closed walk of L pairs with an odd number of signs +1, Σ sign·Y >= 2 - L.

    At a corner of the box the L terms cannot all be -1, since their product would then be negative and the Y's
    multiply to 1. The left side is multilinear. Triangles through the apex are McCormick's rows.
    """

    def __init__(self, spins: SpinForm, usable: Bools, rng: np.random.Generator) -> None:
        pairs = np.flatnonzero(usable)
        ends, others = (
            np.r_[spins.first[pairs], spins.second[pairs]],
            np.r_[spins.second[pairs], spins.first[pairs]],
        )
        order = ends.argsort(kind="stable")
        self.graph = starts(np.bincount(ends, minlength=spins.n)), others[order], np.tile(pairs, 2)[order]
        self.n, self.rng, self.visits, self.effort = spins.n, rng, _FIRST_VISITS, 0.0

    def violated(self, z: Floats, control: Control) -> Inequalities:
        while True:
            covered, found, sources = np.zeros(self.n, bool), [], self.rng.permutation(self.n)
            each = cost.CYCLE_VISIT * min(self.visits, 2 * self.n) + cost.CYCLE_EDGE * len(self.graph[1])
            size = max(1, int(_SLICE / each))
            for first in range(0, self.n, size):
                control.check("cuts")
                start, column, sign, followed = odd_cycles(
                    *self.graph, z, sources[first : first + size], covered, self.visits
                )
                found.append(sp.csr_array((sign, column, start), shape=(len(start) - 1, len(z))))
                self.effort += cost.CYCLE_EDGE * followed
            rows = sp.csr_array(sp.vstack(found))
            if rows.shape[0] > self.n / _NODES_PER_CYCLE or self.visits >= 2 * self.n:
                limit = 2.0 - np.diff(rows.indptr)
                rows.sum_duplicates()
                return rows, limit
            self.visits *= _MORE_VISITS


def cone_cuts(spins: SpinForm, z: Floats) -> Inequalities:
    """From the paper's cones of level 2: (1 + y_j)(y_i - a)²/2 + (1 - y_j)(y_i - b)²/2 >= 0, for a multivalued node i."""
    edges = np.arange(spins.n - 1, len(spins.cost))
    pair, i, j = (
        np.tile(edges, 2),
        np.r_[spins.first[edges], spins.second[edges]],
        np.r_[spins.second[edges], spins.first[edges]],
    )
    pair, i, j = (part[spins.multivalued[i]] for part in (pair, i, j))
    a, b = (_coarse((z[i - 1] + side * z[pair]) / np.maximum(1 + side * z[j - 1], 1e-9)) for side in (1, -1))
    columns = np.c_[len(spins.cost) + i, i - 1, pair, j - 1]
    return _violated(columns, np.c_[np.ones(len(a)), -a - b, b - a, (a * a - b * b) / 2], -(a * a + b * b) / 2, z)


def tangent_cuts(spins: SpinForm, z: Floats) -> Inequalities:
    """(y_i - a)² >= 0 at each multivalued node."""
    i = np.flatnonzero(spins.multivalued)
    a = _coarse(z[i - 1])
    return _violated(np.c_[len(spins.cost) + i, i - 1], np.c_[np.ones(len(i)), -2 * a], -a * a, z)


def square_cuts(spins: SpinForm, z: Floats) -> Inequalities:
    """(a + b·y_i + c·y_j)² >= 0 on the edges between multivalued nodes, and the tangents."""
    squares, tangents = len(spins.cost), tangent_cuts(spins, z)
    pair = np.flatnonzero(spins.multivalued[spins.first] & spins.multivalued[spins.second])
    i, j = spins.first[pair], spins.second[pair]
    moments = z[np.c_[0 * i + squares, i - 1, j - 1, i - 1, squares + i, pair, j - 1, pair, squares + j]]
    a, b, c = _coarse(np.linalg.eigh(moments.reshape(-1, 3, 3))[1][:, :, 0]).T
    columns = np.c_[squares + i, squares + j, i - 1, j - 1, pair]
    return stack([tangents, _violated(columns, np.c_[b * b, c * c, 2 * a * b, 2 * a * c, 2 * b * c], -a * a, z)])


def mccormick_cuts(spins: SpinForm, z: Floats) -> Inequalities:
    """(1 ± y_i)(1 ± y_j) >= 0 on every edge, of which `Cycles` finds only one for a node in each round."""
    pair = np.arange(spins.n - 1, len(spins.cost)).repeat(2)
    i, j, product = spins.first[pair] - 1, spins.second[pair] - 1, np.resize([1.0, -1.0], len(pair))
    sign = np.where(z[i] + product * z[j] > 0, -1.0, 1.0)
    return _violated(np.c_[i, j, pair], np.c_[sign, sign * product, product], -np.ones(len(pair)), z)


def eigenvector_cuts(spins: SpinForm, z: Floats) -> Inequalities:
    """(v'y)² >= 0 for the most negative directions of Y. Every pair must have a column."""
    moments = np.diag(z[len(spins.cost) :] / 2)
    moments[spins.first, spins.second] = z[: len(spins.cost)]
    v = _coarse(np.linalg.eigh(moments + moments.T)[1][:, :_EIGENVECTORS]).T
    values = np.c_[2 * v[:, spins.first] * v[:, spins.second], v * v]
    return _violated(np.tile(np.arange(len(z)), (len(v), 1)), values, np.zeros(len(v)), z)


def _coarse(values: Floats) -> Floats:
    """In [-1, 1] and with few digits, so that the cut's coefficients are exact."""
    return np.rint(np.clip(values, -1, 1) * 2**12) / 2**12


def _violated(columns: Ints, values: Floats, limit: Floats, z: Floats) -> Inequalities:
    keep = (values * z[columns]).sum(axis=1) < limit - _LEAST
    start = np.arange(keep.sum() + 1) * columns.shape[1]
    rows = sp.csr_array((values[keep].ravel(), columns[keep].ravel(), start), shape=(len(start) - 1, len(z)))
    return rows, limit[keep]

"""The LP bound for sparse graphs: cutting planes in HiGHS, on whose tolerances nothing rests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxhull.core import cost
from boxhull.core.lattice import lattice_of
from boxhull.core.model import Model
from boxhull.solver.bounds.linear.cuts import Cycles, cone_cuts, square_cuts
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.bounds.semidefinite.bound import MOST_DENSE
from boxhull.solver.bounds.spins import SpinForm, signs_along_tree
from boxhull.solver.simplex import Inequalities, Simplex, dual_bound, stack
from boxhull.support.arrays import Floats, Ints, owners

# Tuned on `wide-public` and `anytime`.
_MOST_EDGES = 5e4
"""Edges past which the LP is too slow."""
_EDGES_PER_NODE, _EDGES_PER_NODE_IF_LARGE = 2.2, 6
"""Up to which odd cycles are nearly enough; the second where the semidefinite bound would have no cuts."""
_MULTIVALUED_EDGES = 0.05
"""The fraction of the edges that may join two multivalued variables."""
_ROOT_ROUNDS, _NODE_ROUNDS = 6, 2
"""Rounds of cuts that count as one step of progress if all variables are two-valued, since the bound then has plateaus."""
_NOISE = 0.5
"""Steps of the lattice: the most that the noise on all costs adds up to."""
MULTIVALUED_SCORE = 0.4
"""What halving a range gains, as a fraction of what fixing a variable does."""


class Warm(NamedTuple):
    start: Ints
    column: Ints
    value: Floats
    limit: Floats
    basis: NDArray[np.int8]


def _noise(root: Root, columns: int) -> Floats:
    """The same at every node."""
    memo = {} if root.memo is None else root.memo
    if "noise" not in memo:
        memo["noise"] = np.random.default_rng(0).uniform(-1, 1, columns) * _NOISE * lattice_of(root.frame.model).step
    return memo["noise"]


class LinearBound(Bound):
    """Its columns are those of the root in every node, so that a child starts from its parent's basis."""

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        self._set_up(root, root.frame.model, box)
        self._rounds = 1 if box.multivalued.any() else _ROOT_ROUNDS if warm is None else _NODE_ROUNDS
        # Ties make the simplex method wander. The bound is proven for the true costs, and a lattice makes up what it loses.
        if (noise := _noise(root, len(self.cost)) * (self.cost != 0)).any():
            self.lp.set_costs(self.cost + noise / np.count_nonzero(noise))
        if warm is not None:
            rows = sp.csr_array((warm.value, warm.column, warm.start), (len(warm.limit), len(self.cost)))
            self.lp.add((rows, warm.limit))
            self.lp.start_from(warm.basis)

    def _set_up(self, root: Root, whole: Model, box: Model) -> None:
        """The columns, for a box of the whole model."""
        self.box, self.control, self.rng = box, root.control, root.rng
        # A two-valued variable that is fixed at an end keeps its range, and is held there by its column's bounds.
        held = ~box.free & ~whole.multivalued & ((box.lower == whole.lower) | (box.lower == whole.upper))
        lower, upper = np.where(held, whole.lower, box.lower), np.where(held, whole.upper, box.upper)
        self.ranges = box._replace(lower=lower, upper=upper)
        self.spins = spins = SpinForm.of(self.ranges)
        self.cost = np.r_[spins.cost, spins.square]
        self.lower, self.upper = np.r_[-np.ones(len(spins.cost)), ~spins.multivalued], np.ones(len(self.cost))
        self.lower[: box.n][held] = self.upper[: box.n][held] = np.where(box.lower == whole.lower, -1, 1)[held]
        self.usable = spins.cost != 0
        self.usable[: box.n] |= held | box.multivalued | (box.neighbours_among(box.multivalued) > 0)
        if root.rows:
            self.usable[: box.n] |= root.rows.touched
        self.cycles = Cycles(spins, self.usable, self.rng)
        self.lp = Simplex(self.cost, self.lower, self.upper, precise=root.rows is not None)

    @staticmethod
    def suits(root: Root) -> bool:
        """Odd cycles are nearly enough on graphs of low degree, unless multivalued variables hang together."""
        model = root.frame.model
        edges, multivalued = len(model.neighbour) / 2, model.multivalued
        joined = np.count_nonzero(multivalued[owners(model.start)] & multivalued[model.neighbour]) / 2
        per_node = _EDGES_PER_NODE if model.n < MOST_DENSE else _EDGES_PER_NODE_IF_LARGE
        return bool(joined <= _MULTIVALUED_EDGES * edges and edges <= min(_MOST_EDGES, per_node * model.n))

    @staticmethod
    def memory(model: Model) -> float:
        return cost.LP_BYTES * model.size

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        for number in count(1):
            self.z, self.dual, effort = self.lp.solve(self.control)
            effort, self.cycles.effort = effort + self.cycles.effort, 0
            bound = self.conclude()
            yield Iterate(
                bound, None if number % self._rounds and bound < cutoff() else bound, effort + cost.LP_ITERATE
            )
            new = self._violated_cuts()
            if not len(new[1]):
                return
            self.lp.drop_idle(self.dual)
            self.lp.add(new)

    def _violated_cuts(self) -> Inequalities:
        blocks = [self.cycles.violated(self.z, self.control)]
        if self.spins.multivalued.any():
            blocks += [square_cuts(self.spins, self.z), cone_cuts(self.spins, self.z)]
        return stack(blocks)

    def conclude(self) -> float:
        return self.spins.constant + dual_bound(self.cost, self.lp.rows, self.dual, self.lower, self.upper)[0]

    def points(self) -> list[Floats]:
        """The LP's own y, and the signs that its surest products give along a spanning tree."""
        spins, n, z, usable = self.spins, self.spins.n, self.z[: len(self.usable)], self.usable
        sign = signs_along_tree(n, spins.first[usable], spins.second[usable], z[usable], self.rng)
        y = z[: n - 1]
        return [
            self.ranges.centre + self.ranges.radius * guess
            for guess in (y, np.where(spins.multivalued[1:], y, sign[1:]))
        ]

    def scores(self) -> Floats:
        """The weight on each node's undecided products. For a multivalued node, on those that its y does not account for."""
        spins, z = self.spins, self.z[: len(self.usable)]
        y = np.r_[1, z[: spins.n - 1]]
        plain = spins.multivalued[spins.first] | spins.multivalued[spins.second]
        undecided = np.where(plain, abs(z - y[spins.first] * y[spins.second]), 1 - z**2) + 1e-3
        scores = spins.by_node(abs(spins.cost) * undecided) + spins.square * (abs(self.z[len(z) :] - y**2) + 1e-3)
        return (scores * np.where(spins.multivalued, MULTIVALUED_SCORE, 1))[1:] * self.box.free

    def warm(self) -> Warm:
        rows, limit = self.lp.rows
        return Warm(rows.indptr, rows.indices, rows.data, limit, self.lp.basis())

"""The LP bound for sparse graphs: cutting planes in HiGHS.

Nothing rests on HiGHS's tolerances. For any π >= 0, cost'z >= π'b + (cost - A'π)'z, and the last term is least at a
corner of the columns' ranges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.bounds.linear.cuts import Cycles, Rows, cone_cuts, square_cuts, stack
from boxhull.solver.bounds.spins import SpinForm, Step
from boxhull.support.arrays import ROUNDOFF, Floats, Ints

_OPTIONS: dict[str, int | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,
}
_STATUSES = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
_SLICE = 1e8


class Warm(NamedTuple):
    start: Ints
    column: Ints
    value: Floats
    limit: Floats
    basis: NDArray[np.int8]


class Linear:
    """Its columns are those of the root in every node, so that a child starts from its parent's basis."""

    cones, sharp = True, False

    def __init__(self, root: Model, box: Model, warm: Warm | None, control: Control, rng: np.random.Generator) -> None:
        self.box, self.control, self.rng = box, control, rng
        # A two-valued variable that is fixed at an end keeps its range, and is held there by its column's bounds.
        held = ~box.free & ~root.multivalued & ((box.lower == root.lower) | (box.lower == root.upper))
        self.frame = box._replace(
            lower=np.where(held, root.lower, box.lower), upper=np.where(held, root.upper, box.upper)
        )
        self.spins = spins = SpinForm.of(self.frame)
        cost = np.r_[spins.cost, spins.square]
        self.scale = float(abs(cost[cost != 0]).mean()) if cost.any() else 1.0
        self.cost = cost
        self.lower, self.upper = np.r_[-np.ones(len(spins.cost)), ~spins.multivalued], np.ones(len(cost))
        self.lower[: box.n][held] = self.upper[: box.n][held] = np.where(box.lower == root.lower, -1, 1)[held]
        usable = spins.cost != 0
        usable[: box.n] |= held | box.multivalued | (box.neighbours_among(box.multivalued) > 0)
        self.usable, self.cycles = usable, Cycles(spins, usable, rng)

        self.highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(cost), self.lower, self.upper)
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / self.scale)
        self.rows: Rows = sp.csr_array((0, len(cost))), np.zeros(0)
        self.age = np.zeros(0)
        if warm is not None:
            self._add((sp.csr_array((warm.value, warm.column, warm.start), (len(warm.limit), len(cost))), warm.limit))
            basis, statuses = highspy.HighsBasis(), [_STATUSES[status] for status in warm.basis.tolist()]
            basis.col_status, basis.row_status = statuses[: len(cost)], statuses[len(cost) :]
            self.highs.setBasis(basis)

    @staticmethod
    def memory(model: Model) -> float:
        return 3000.0 * model.size

    def _add(self, new: Rows) -> None:
        rows, limit = new
        self.highs.addRows(
            len(limit), limit, np.full(len(limit), np.inf), rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        self.rows, self.age = stack([self.rows, new]), np.r_[self.age, np.zeros(len(limit))]

    def steps(self, cutoff: Callable[[], float]) -> Iterator[Step]:
        while True:
            spent, self.cycles.effort = self._solve() + self.cycles.effort, 0
            bound = self.conclude()
            yield Step(bound, bound, spent + 3e6)
            blocks = [self.cycles.violated(self.z, self.control)]
            if self.spins.multivalued.any():
                blocks.append(square_cuts(self.spins, self.z))
                if self.cones:
                    blocks.append(cone_cuts(self.spins, self.z))
            new = stack(blocks)
            if not len(new[1]):
                return
            self._drop_idle()
            self._add(new)

    def _solve(self) -> float:
        """In slices, since HiGHS cannot be stopped within one. Returns the effort."""
        each, effort = 5.0 * self.rows[0].nnz + 2e4, 0.0
        self.highs.setOptionValue("simplex_iteration_limit", int(_SLICE / each) + 50)
        for _ in range(1000):
            self.control.check("linear bound")
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(self.control.remaining(), 0.01))
            self.highs.run()
            effort += each * self.highs.getInfo().simplex_iteration_count
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
        solution = self.highs.getSolution()
        self.z = np.clip(np.nan_to_num(np.resize(solution.col_value, len(self.cost))), self.lower, self.upper)
        self.dual = self.scale * np.maximum(np.nan_to_num(np.resize(solution.row_dual, len(self.age))), 0)
        return effort

    def _drop_idle(self) -> None:
        rows, limit = self.rows
        self.age = np.where(rows @ self.z > limit + 1e-6, self.age + 1, 0)
        keep = self.age < 3
        self.highs.deleteRows(int((~keep).sum()), np.flatnonzero(~keep).astype(np.int32))
        self.rows, self.age = (rows[keep], limit[keep]), self.age[keep]

    def conclude(self) -> float:
        rows, limit = self.rows
        reduced = self.cost - self.dual @ rows
        value = (self.dual * limit).sum() + np.minimum(reduced * self.lower, reduced * self.upper).sum()
        sizes = (abs(self.cost) + self.dual @ abs(rows)) * (np.bincount(rows.indices, minlength=len(reduced)) + 48)
        return self.spins.constant + float(value - ROUNDOFF * (sizes.sum() + 48 * abs(self.dual * limit).sum()))

    def points(self) -> list[Floats]:
        """The LP's own y, and the signs that its surest products give along a spanning tree."""
        from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

        spins, n, z = self.spins, self.spins.n, self.z[: len(self.usable)]
        undecided = np.where(self.usable, 1.01 - abs(z) + 0.01 * self.rng.random(len(z)), 2)
        tree = minimum_spanning_tree(sp.csr_array((undecided, (spins.first, spins.second)), (n, n)))
        order, parent = breadth_first_order(tree, 0, directed=False)
        below, above, sign = order[1:], parent[order[1:]], [1.0] * n
        products = sp.csr_array((z, (spins.first, spins.second)), (n, n))[
            np.minimum(below, above), np.maximum(below, above)
        ]
        for node, up, product in zip(below.tolist(), above.tolist(), products.tolist(), strict=True):
            sign[node] = sign[up] if product >= 0 else -sign[up]
        y = z[: n - 1]
        return [
            self.frame.centre + self.frame.radius * guess for guess in (y, np.where(spins.multivalued[1:], y, sign[1:]))
        ]

    def scores(self) -> Floats:
        """The weight on each node's undecided products. For a multivalued node, on those that its y does not account for."""
        spins, z = self.spins, self.z[: len(self.usable)]
        y = np.r_[1, z[: spins.n - 1]]
        plain = spins.multivalued[spins.first] | spins.multivalued[spins.second]
        undecided = np.where(plain, abs(z - y[spins.first] * y[spins.second]), 1 - z**2) + 1e-3
        scores = spins.by_node(abs(spins.cost) * undecided) + spins.square * (abs(self.z[len(z) :] - y**2) + 1e-3)
        return (scores * np.where(spins.multivalued, 0.4, 1))[1:] * self.box.free

    def tightened(self, cutoff: float) -> Model:
        return self.box

    def warm(self) -> Warm:
        (rows, limit), basis = self.rows, self.highs.getBasis()
        statuses = np.array([int(status) for status in (*basis.col_status, *basis.row_status)], np.int8)
        return Warm(rows.indptr, rows.indices, rows.data, limit, statuses)

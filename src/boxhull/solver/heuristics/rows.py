"""The primal heuristics of a part with rows: repair, annealing with penalties, polishing, and HiGHS for a first point."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import start_point
from boxhull.core.part import Part
from boxhull.solver.heuristics.active_set import MOST_FACTORED, ActiveSet, Projection
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.heuristics.diving import dive
from boxhull.solver.heuristics.feasibility import feasible_point
from boxhull.solver.heuristics.penalties import Limits, Walk, sweep
from boxhull.solver.heuristics.tabu import MOST_DENSE, Tabu
from boxhull.structure.ordering import swept
from boxhull.structure.rows import Groups
from boxhull.structure.tree import measure
from boxhull.support.arrays import Floats, owners

# Tuned on `rows-labels` and `rows-families`.
_FIRST_SWEEPS, _SWEEPS_GROWTH, _MOST_SWEEPS = 30.0, 1.3, 3000
"""Sweeps in the first run; the factor from one run to the next; and in the longest."""
_HOT, _COLD = (0.4, 0.95), 0.05
"""The quantiles of the terms between which a run's first temperature is drawn; and the last, over their lower quartile."""
_REPAIR_SWEEPS, _FIRST_PENALTY = 50, 0.01
"""Sweeps of a repair, at most; and a row's first penalty, as a fraction of what its variables are worth."""
_FIRST_NODES, _NODES_GROWTH = 20, 3
"""Nodes of HiGHS's first search, and the factor from one to the next."""
_SHORT_EXCHANGE, _LONG_EXCHANGE = 100.0, 5000.0
"""Entries that a tabu search looks at, over n²: from a relaxation's point or at first, and at most."""
_SHARES = 0.3, 0.8
"""Its share of the effort, if annealing found the best point; and if not."""
_NEARLY_WHOLE = 0.1
"""How near its rounding must be for a point to be tried past the allowance."""
_MOST_FLOPS = 2e9
"""Operations of a factorisation past which points are not polished. No limit can stop SuperLU."""
_SLICE = 3e7
"""Effort between two looks at the limits."""


class RowHeuristics(Heuristics):
    def __init__(self, part: Part, control: Control, seed: int = 0) -> None:
        super().__init__(part, control, seed)
        assert part.rows is not None
        self.rows, self.groups = part.rows, Groups.of(part.model, part.rows)
        self.single = np.setdiff1d(np.arange(part.model.n), self.groups.member)
        self._sweeps, self._nodes, self._allowed = _FIRST_SWEEPS, _FIRST_NODES, 0.0
        self._length, self._tabu_share, self._guided = _SHORT_EXCHANGE, _SHARES[1], 0.0
        self._restart: Floats | None = None
        self._descended = part.value
        """The value that the last descent ended at."""

    def work(self, total: float) -> None:
        """Go on until the effort spent so far comes to `total`, and at first until there has been a try for a point.

        The relaxations' points may take as much again.
        """
        self._allowed = max(self._allowed, total)
        if not self.spent:
            self._descended = np.inf
            self._try(self.part.x, thoroughly=True)
        while self.spent - self._guided < total or (not self.part.has_point and self._nodes == _FIRST_NODES):
            if self.part.has_point and self._tabu and self._tabu.spent < self._tabu_share * self.spent:
                self._exchange(self._restart, self._length)
                self._length = min(_SWEEPS_GROWTH * self._length, _LONG_EXCHANGE)
            elif self.model.integer.any() or self.part.has_point:
                self._anneal_once()
            if not self.part.has_point:
                self._ask_highs(self.model.gradient(self.part.x) * (self._nodes == _FIRST_NODES))

    def try_points(self, points: list[Floats]) -> None:
        for point in points:
            before, improved_at = self.spent, self.improved_at
            self._try(point, thoroughly=self._guided <= self._allowed)
            self._guided, self.improved_at = self._guided + self.spent - before, improved_at

    def _try(self, point: Floats, *, thoroughly: bool) -> None:
        """Polishing and searching are dear, so unless it is to be thorough only a new best point gets them."""
        x = self._rounded(point)
        if not thoroughly and self.part.has_point and abs(x - point).max() > _NEARLY_WHOLE:
            return
        if thoroughly and self.model.integer.any() and self.rows.broken(x, self.model).any():
            x = self._dived(point, x)
        if thoroughly or self._promises(x):
            self._polish(x, descend=thoroughly)
        x = self._walk(x, np.zeros(_REPAIR_SWEEPS), repair=True)
        if promises := self._promises(x):
            self._polish(x)
        if self._tabu and (thoroughly or promises) and not self.rows.broken(x, self.model).any():
            self._exchange(x, _SHORT_EXCHANGE)

    def _dived(self, point: Floats, rounded: Floats) -> Floats:
        if self.model.n > MOST_DENSE:
            return rounded
        x, calls = dive(self.model, self.rows, point, self.rng.uniform(0.05, 0.5))
        self.spent += calls * (cost.PROPAGATION + cost.PROPAGATION_ENTRY * self.rows.a.nnz)
        return x if np.array_equal(self._rounded(x), x) else rounded

    def _exchange(self, x: Floats | None, length: float) -> None:
        """Tabu search from a point if that meets the rows, and else from the best."""
        assert self._tabu
        before, value = self._tabu.spent, self.part.value
        x = self.part.x if x is None or self.rows.broken(x, self.model).any() else x
        x = self._tabu.search(x, length, self.rng, self.control)
        self.spent += self._tabu.spent - before
        if self._promises(x):
            self._polish(x)
        if self.part.value < value - self.part.tolerance():
            self._tabu_share = _SHARES[1]

    @cached_property
    def _tabu(self) -> Tabu | None:
        """Annealing does better where it keeps all rows by itself."""
        model, rows = self.model, self.rows
        if model.n > MOST_DENSE or not model.integer.any() or len(self.groups.row) == rows.m:
            return None
        return Tabu(model, rows)

    def offer_as_it_is(self, x: Floats) -> None:
        self._take(x)

    def _promises(self, x: Floats) -> bool:
        return self.model.value(x) < self.part.value - 0.01 * self.part.tolerance()

    def _anneal_once(self) -> None:
        model, finite = self.model, ~self.model.huge
        x = start_point(model)
        x[finite] = self.rng.uniform(model.lower[finite], model.upper[finite])
        hot, cold = (self._terms[int(quantile * len(self._terms))] for quantile in (self.rng.uniform(*_HOT), 0.25))
        schedule = np.geomspace(hot, _COLD * cold, int(self._sweeps))
        x = self._walk(self._rounded(x), schedule, repair=False)
        self._restart, before = self._walk(x, np.zeros(_REPAIR_SWEEPS), repair=True), self.part.value
        self._polish(self._restart, descend=not self.model.integer.any())
        if self.part.value < before - self.part.tolerance():
            self._tabu_share = _SHARES[0]
        self._sweeps = min(_SWEEPS_GROWTH * self._sweeps, _MOST_SWEEPS)

    def _ask_highs(self, costs: Floats) -> None:
        x, effort = feasible_point(self.model, self.rows, costs, self._nodes, self.control)
        self.spent, self._nodes = self.spent + effort, min(_NODES_GROWTH * self._nodes, 10**9)
        if x is not None:
            self._polish(self._rounded(x))
            self._try(x, thoroughly=False)

    def _rounded(self, point: Floats) -> Floats:
        """With whole integers, and the largest of each group as its label."""
        model, (start, member, optional, _) = self.model, self.groups
        x = model.clip(np.where(model.integer, np.rint(point) + 0.0, point))
        if len(member):
            largest = member[np.lexsort((point[member], owners(start)))[start[1:] - 1]]
            x[member] = 0
            x[largest] = ~optional | (point[largest] > 0.5)
        return x

    def _polish(self, x: Floats, *, descend: bool = False) -> None:
        """Offer the point, and the stationary one of its face. From a new best point, or if asked, go on to a local minimiser."""
        self._take(x)
        if (solvers := self._solvers) and not (self.rows.broken(x, self.model) & ~solvers[0].reachable).any():
            self._take(solvers[0].solve(self.model, x)[0])
            if self.part.value < self._descended - self.part.noise:
                self._take(solvers[0].descend(self.model, self.part.x))
                self._descended = self.part.value
            elif descend and self.part.admits(x := solvers[1](x)):
                self._take(solvers[0].descend(self.model, x))

    def _take(self, x: Floats) -> None:
        before = self.part.value
        if self.model.value(x) <= before + self.part.noise or self.part.error:
            self.part.offer(self._solvers[1](x) if self._solvers else x)
        if self.part.value < before - self.part.tolerance():
            self.improved_at = self.spent - self._guided
        for solver in (self._solvers[0], self._solvers[1].active_set) if self._solvers else ():
            self.spent, solver.effort = self.spent + solver.effort, 0.0

    @cached_property
    def _solvers(self) -> tuple[ActiveSet, Projection] | None:
        model, rows = self.model, self.rows
        if model.integer.all() or (rows.total(~model.integer[rows.by_row.column]) > 0).sum() > MOST_FACTORED:
            return None
        if model.n > MOST_FACTORED:
            ordering = measure(model, swept(model, np.zeros(model.n, bool)), np.ones(model.n))
            if ordering is None or ordering.flops > _MOST_FLOPS:
                return None
        return ActiveSet(model, rows, model.plus, self.control), Projection(model, rows, self.control)

    def _walk(self, x: Floats, temperatures: Floats, *, repair: bool) -> Floats:
        """The best feasible point on the way, or else the last one."""
        model, rows, x = self.model, self.rows, x.copy()
        penalty = self._worth * (_FIRST_PENALTY if repair else 1)
        walk = Walk(x, model.linear + model.neighbour_sum(x), rows.a @ x, penalty, x.copy(), np.array([0.0, np.inf]))
        limits = Limits(rows.by_column, *self._sides, rows.room_at(abs(x)) + 1e-12 * (rows.sizes @ abs(x)))
        each = cost.PENALTY_VARIABLE * (model.n + rows.a.nnz) + cost.PENALTY_EDGE * self._edges_visited
        self.spent += cost.ANNEALING_RUN
        for part in np.array_split(temperatures, min(len(temperatures), int(len(temperatures) * each / _SLICE) + 1)):
            self.control.check("local search")
            made = sweep(model, limits, self.groups, self.single, walk, part, int(self.rng.integers(1, 2**62)), repair)
            self.spent += made * each
            if made < len(part) or (repair and walk.values[1] < np.inf and len(part) < len(temperatures)):
                break
        return walk.best if walk.values[1] < np.inf else x

    @cached_property
    def _edges_visited(self) -> float:
        """In a sweep. Only two members of a group move."""
        start, member, degree = self.groups.start, self.groups.member, self.model.degree
        return float(degree[self.single].sum() / 4 + (2 * degree[member] / np.diff(start)[owners(start)]).sum())

    @cached_property
    def _sides(self) -> tuple[Floats, Floats]:
        lower, upper = self.rows.lower.copy(), self.rows.upper.copy()
        lower[self.groups.row], upper[self.groups.row] = -np.inf, np.inf
        return lower, upper

    @cached_property
    def _step(self) -> Floats:
        """A typical move of each variable."""
        return np.where(self.model.huge, 1, self.model.upper - self.model.lower)

    @cached_property
    def _gains(self) -> Floats:
        """And what it changes."""
        model, step = self.model, self._step
        largest = np.zeros(model.n)
        np.maximum.at(largest, owners(model.start), abs(model.weight) * step[model.neighbour])
        return step * (abs(model.linear) + abs(model.diagonal) * step + largest)

    @cached_property
    def _terms(self) -> Floats:
        """Their sizes, ascending. Costs of labels span many orders of magnitude, so no one temperature suits them."""
        model, step = self.model, self._step
        products = abs(model.weight) * step[owners(model.start)] * step[model.neighbour]
        terms = np.r_[
            products[:: 1 + len(products) // (4 * model.n)], abs(model.linear) * step, abs(model.diagonal) * step**2
        ]
        return np.sort(terms[terms > 1e-250]) if (terms > 1e-250).any() else np.ones(1)

    @cached_property
    def _worth(self) -> Floats:
        """About what a unit of each row is worth."""
        rows, gains = self.rows, self._gains
        return rows.total(gains[rows.by_row.column] + (gains.mean() or 1.0) / 10) / (rows.sizes @ self._step + 1e-300)

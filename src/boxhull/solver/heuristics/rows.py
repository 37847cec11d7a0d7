"""The primal heuristics of a part with rows: when to dive, repair, anneal, search, polish, or ask HiGHS."""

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
from boxhull.solver.heuristics.tabu import MOST_DENSE, Tabu
from boxhull.solver.heuristics.walker import Walker
from boxhull.structure.ordering import swept
from boxhull.structure.rows import Groups
from boxhull.structure.tree import measure
from boxhull.support.arrays import Floats, owners

# Tuned on `rows-labels`, `rows-families` and `rows-dense`.
_FIRST_SWEEPS, _SWEEPS_GROWTH, _MOST_SWEEPS = 30.0, 1.3, 3000
"""Sweeps in the first run; the factor from one run to the next; and in the longest."""
_REPAIR_SWEEPS = 50
"""Sweeps of a repair, at most."""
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


class RowHeuristics(Heuristics):
    def __init__(self, part: Part, control: Control, seed: int = 0) -> None:
        super().__init__(part, control, seed)
        assert part.rows is not None
        self.rows, self.groups = part.rows, Groups.of(part.model, part.rows)
        self._walker = Walker(part.model, part.rows, self.groups, self.rng, control)
        self._sweeps, self._nodes, self._allowed = _FIRST_SWEEPS, _FIRST_NODES, 0.0
        self._length, self._tabu_share = _SHORT_EXCHANGE, _SHARES[1]
        self._guided = 0.0
        """The effort that went to the relaxations' points."""
        self._restart: Floats | None = None
        """Where annealing last ended, for tabu search to go on from."""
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
        x = self._walk(x)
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
        x = self._walk(self._rounded(x), self._walker.schedule(int(self._sweeps)))
        self._restart, before = self._walk(x), self.part.value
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

    def _walk(self, x: Floats, temperatures: Floats | None = None) -> Floats:
        """Without temperatures it is a repair."""
        repair = temperatures is None
        x, effort = self._walker.walk(
            x, np.zeros(_REPAIR_SWEEPS) if temperatures is None else temperatures, repair=repair
        )
        self.spent += effort
        return x

"""Elimination for a large two-valued model: a contraction of its cut form, in whole numbers.

Weights that are not whole multiples of one unit are rounded to a fine grid, and the bound pays for that.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.parallel import map_unordered, other_threads, width
from boxhull.core.part import Part
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.methods.protocol import Outcome
from boxhull.solver.tables.cases import in_cases
from boxhull.solver.tables.contraction import Contraction
from boxhull.solver.tables.contraction_plan import WEIGHT_BITS, ContractionPlan
from boxhull.solver.tables.cut_form import CutForm, Grid, unit_for
from boxhull.structure.annealing import annealed
from boxhull.structure.merges import MergeTree
from boxhull.structure.tree import Ordering, measure
from boxhull.support.arrays import Ints

# Tuned on `mittelmann` and `workers`.
_ANNEALING, _LEAST_ANNEALING = 0.05, 3e7
"""The fraction of a worker's effort that goes to annealing the tree once more; and the effort from which that is done."""
_WORTH_SHARING = 1e8
"""Effort from which the work is shared."""
_TASK, _TASK_OVERHEAD = 1e9, 1.1
"""Workers get more tasks than one each, down to about this effort, while all take no more than this factor longer."""

_GRID_BITS = 29
"""Of the spread on a grid for entries of 32 bits, which leaves room for that of a case."""


class Contractor:
    """For a model with no plus nodes, and two edges or more."""

    def __init__(self, model: Model, order: Ints) -> None:
        self.form = form = CutForm.of(model)
        self.states = np.full(form.graph.n, 2.0)
        ordering = measure(form.graph, np.r_[order, model.n], self.states)
        assert ordering is not None  # no wider than the model's, but for the apex
        self.ordering: Ordering = ordering
        self.tree = MergeTree.of(form.graph, ordering)

    def effort(self, gap: float) -> float:
        """Of its merges alone, on the grid that such a gap is likely to need."""
        model = self.form.model
        grid = self.grids(gap * abs(model.value(descend(model, model.lower))))[0]
        return float(ContractionPlan(self.tree, abs(grid.weights)).efforts.sum())

    def run(self, part: Part, control: Control, effort: float) -> Outcome:
        """`effort` is about what it will take."""
        crew = _Crew(control, part.model, effort > _WORTH_SHARING)
        if (share := _ANNEALING * min(effort / crew.workers, cost.PER_SECOND * control.remaining())) > _LEAST_ANNEALING:
            graph, rng = self.form.graph, np.random.default_rng(control.options.seed)
            self.tree = annealed(graph, self.ordering, graph.plus, self.states, share, rng, control) or self.tree
        part.offer(descend(part.model, part.x))  # for a tolerance to go by
        for grid in self.grids(part.tolerance()):
            if (plan := in_cases(self.tree, abs(grid.weights), crew.effort, control)) is None:
                return Outcome.TOO_LARGE
            self._solve(part, plan, grid, crew)
            if part.closed:
                break
        return Outcome.ROUNDING

    def _solve(self, part: Part, plan: ContractionPlan, grid: Grid, crew: _Crew) -> None:
        """No cut is traced back that could not beat the part's point."""

        def prove(least: int) -> None:
            part.prove(self.form.bound(grid, least))

        cutoff = (part.value - self.form.constant - grid.error) / grid.unit - 0.5
        if (side := crew.solve(plan, grid.weights, cutoff, prove)) is not None:
            part.offer(self.form.point(side))

    def grids(self, tolerance: float) -> list[Grid]:
        """Those that may be fine enough, from the narrowest entries on."""
        form, weights = self.form, self.form.weights(self.tree.ends)
        fine = form.on_grid(weights, max(unit_for(float(abs(weights).sum()), WEIGHT_BITS - 1), form.unit))
        if fine.error and (spread := ContractionPlan(self.tree, abs(fine.weights)).scopes.spread) >= 2**31:
            coarse = form.on_grid(weights, unit_for(spread * fine.unit, _GRID_BITS))
            return [coarse, fine] if 4 * coarse.error <= tolerance else [fine]
        return [fine]


class _Crew:
    """Workers take runs of cases, each in its own tables. Or else this process's threads share each large chain."""

    def __init__(self, control: Control, model: Model, worth_sharing: bool) -> None:
        self.control = control
        self.memory = cost.room_for_tables(model, control.memory - cost.MERGE_BYTES * model.size / 2)
        self.workers = width(control) if worth_sharing else 1
        self.elsewhere = worth_sharing and control.options.executor is not None

    def effort(self, plan: ContractionPlan) -> float:
        return min(self._by_cases(plan), self._by_merges(plan))

    def _by_cases(self, plan: ContractionPlan) -> float:
        fits = plan.memory * (1 if self.elsewhere else self.workers) <= self.memory
        return plan.effort(self.workers) if fits and plan.cases > 1 else math.inf

    def _by_merges(self, plan: ContractionPlan) -> float:
        """The user's executor is used wherever there are cases."""
        possible = plan.memory <= self.memory and not (self.elsewhere and plan.cases > 1)
        return plan.effort(1, 1 if self.elsewhere else self.workers) if possible else math.inf

    def solve(self, plan: ContractionPlan, weights: Ints, cutoff: float, tell: Callable[[int], None]) -> Ints | None:
        """Tell the least weight of a cut as soon as it is known. Returns that cut's labels, if it is below the cutoff."""
        if self._by_cases(plan) >= self._by_merges(plan):
            return _solve_cases(plan, weights, range(plan.cases), cutoff, self.control, tell)[1]
        count = min(1 << (self.workers - 1).bit_length(), plan.cases)
        allowed = _TASK_OVERHEAD * self.workers * plan.effort(self.workers)
        # More tasks show more progress and even out the load, but each begins from nothing.
        while count < plan.cases and plan.effort(count) > _TASK and 2 * count * plan.effort(2 * count) < allowed:
            count *= 2
        each = plan.cases // count
        tasks = ((plan, weights, range(first, first + each), cutoff) for first in range(0, plan.cases, each))
        answers = (answer for _, answer in map_unordered(_solve_cases, tasks, self.control, "elimination", count))
        least, side = min(answers, key=lambda answer: answer[0])
        tell(least)
        return side


def _solve_cases(
    plan: ContractionPlan,
    weights: Ints,
    cases: range,
    cutoff: float,
    control: Control,
    tell: Callable[[int], None] | None = None,
) -> tuple[int, Ints | None]:
    """The least weight of a cut in these cases; and that cut's labels, if it is below the cutoff."""
    with other_threads(control.threads) as pool:
        run, count = Contraction(plan, control, "elimination", pool), len(cases)
        least, best = min(
            (run.minimum(weights, case, (k / count, (k + 1) / count)), case) for k, case in enumerate(cases)
        )
        if tell:
            tell(least)
        if least >= cutoff:
            return least, None
        run.phase = "tracing back"
        run.minimum(weights, best)
        return least, run.labels()

"""Elimination, for the paper's class. The scheme is Khajavirad's (arXiv:2604.25033).

Every variable but the plus nodes is at an end of its range in some optimum. Given its neighbours' ends, a plus
node's best value has a closed form, which makes it a table over them. Min-sum elimination does the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.lattice import lattice_of
from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.core.parallel import map_unordered
from boxhull.core.part import Part
from boxhull.solver.methods.protocol import Outcome
from boxhull.solver.tables._kernels import Cells
from boxhull.solver.tables.min_sum import MinSum
from boxhull.solver.tables.nonquadratic import Tabulator
from boxhull.structure.ordering import MOST_USEFUL, order_for
from boxhull.structure.tree import EliminationTree, Ordering
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, owners, starts

if TYPE_CHECKING:
    from boxhull.solver.methods.contraction import Contractor

# Not tuned.
_WORTH_PRICING, _WITHIN_SIGHT = 10, 100
"""A contraction is priced by its merges from so many times its overhead, up to so many times the effort that is useful."""
_AFTER_CONTRACTION = 1e10
"""Entries of an elimination that is tried whatever the budget, if a contraction has rounded too much."""
_MOST_CONDITIONED = 20
"""Variables that may be held, each of which doubles the cases."""
_MEMORY_FRACTION = 0.9
"""The fraction of the memory in which the messages must fit. The choices get what is left."""


@dataclass(frozen=True)
class Elimination:
    """For a model in the class, whose plus nodes lead the order."""

    ordering: Ordering
    effort: float
    contracts: bool = False
    """Whether the model is two-valued, and large enough for a contraction to pay."""

    @staticmethod
    def of(
        model: Model, order: Ints | None, control: Control, useful: float = MOST_USEFUL, *, quadratic: bool = True
    ) -> Elimination | None:
        """`None` if the model is far too wide. `useful` is the effort past which the caller has no use for it."""
        states, overhead = np.where(model.plus, 1.0, 2.0), cost.CONTRACTION + cost.CONTRACTION_EDGE * model.size / 2
        contracts = quadratic and not model.plus.any() and len(model.neighbour) > 2 and overhead < useful
        contracts &= cost.MERGE_BYTES * model.size < control.memory
        passes = cost.CONTRACTED_ENTRY if contracts else 1
        ordering = order_for(model, model.plus, states, order, control, passes=passes, useful=useful / passes)
        if ordering is None:
            return None
        if not contracts or (effort := overhead + passes * ordering.work) > ordering.work:
            return Elimination(ordering, ordering.work)
        if not _WORTH_PRICING * overhead < effort < _WITHIN_SIGHT * useful:
            return Elimination(ordering, effort, contracts=True)
        return Elimination(
            ordering, overhead + _contractor(model, ordering).effort(control.options.gap), contracts=True
        )

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        if self.contracts and cost.MERGE_BYTES * part.model.size < control.memory:
            part.method = "elimination"
            outcome = _contractor(part.model, self.ordering).run(part, control, self.effort)
            # What is left is rounding, of which the tables of doubles may have less.
            if part.closed or (outcome is Outcome.ROUNDING and self.ordering.work > max(budget, _AFTER_CONTRACTION)):
                return outcome
        return eliminate(part, self.ordering.tree(part.model), control)


def _contractor(model: Model, ordering: Ordering) -> Contractor:
    from boxhull.solver.methods.contraction import Contractor  # late, for start-up

    return Contractor(model, ordering.order)


def eliminate(part: Part, tree: EliminationTree, control: Control) -> Outcome:
    """Solve a part whose plus nodes are all leaves of the tree. Past the memory limit, solve it case by case."""
    part.method = "elimination"
    model = part.model
    cases = _Cases(model, part.nonquadratic, tree, cost.room_for_tables(model, control.memory))
    if (held := cases.variables_to_hold(control)) is None:
        return Outcome.TOO_LARGE
    bound, count = math.inf, 1 << len(held)
    if count > 1 and control.options.executor is not None:
        tasks = ((model, part.nonquadratic, tree, cases.memory, held, number, part.value) for number in range(count))
        answers = (answer for _, answer in map_unordered(_solve_case, tasks, control, "elimination", count))
    else:
        answers = (cases.solve(held, k, part.value, control, (k / count, (k + 1) / count)) for k in range(count))
    for x, proven in answers:
        bound = min(bound, proven)
        if x is not None:
            part.offer(x)
    part.prove(bound)
    return Outcome.ROUNDING


def _solve_case(
    model: Model, nonquadratic: Nonquadratic, tree: EliminationTree, memory: float, held: Ints, number: int, cutoff: float,
    control: Control,
) -> tuple[Floats | None, float]:  # fmt: skip
    return _Cases(model, nonquadratic, tree, memory).solve(held, number, cutoff, control, (0, 1))


@dataclass
class _Cases:
    model: Model
    nonquadratic: Nonquadratic
    tree: EliminationTree
    memory: float

    def __post_init__(self) -> None:
        self.plus = self.model.plus
        self.tabulator = Tabulator(self.nonquadratic, self.tree, self.plus)
        self.sizes = self.model.box_magnitudes()
        if self.nonquadratic:
            self.sizes += self.nonquadratic.box_magnitudes(self.model)
        self.whole = self._run(np.zeros(self.model.n, bool), self.model.lower)

    def _run(self, held: Bools, x: Floats) -> MinSum:
        """Two cells for each two-valued variable, or one if it is held at x."""
        model = self.model
        start = starts(np.where(self.plus, 0, 2 - held))
        owner = owners(start)
        middle = model.upper[owner]
        middle[start[:-1][~self.plus]] = np.where(held, x, model.lower)[~self.plus]
        costs = middle * (model.diagonal[owner] * middle + model.linear[owner])
        for i, function in self.nonquadratic.functions.items():
            costs[start[i] : start[i + 1]] += function(middle[start[i] : start[i + 1]])
        return MinSum(model, self.tree, Cells(start, middle, np.zeros(len(middle)), costs))

    def variables_to_hold(self, control: Control) -> Ints | None:
        """Few variables that leave tables which fit, if there are such. Each next one is in the most of the largest tables."""
        run, held = self.whole, np.zeros(self.model.n, bool)
        while run.memory + self.tabulator.memory(run) > self.memory:
            if run.least_memory + self.tabulator.memory(run) <= _MEMORY_FRACTION * self.memory:
                break
            control.check("conditioning")
            weight = run.layout.size.astype(float)[owners(self.tree.scope_start)] ** 2
            load = np.bincount(self.tree.order[self.tree.scope], weight, self.model.n) * ~held
            if held.sum() == _MOST_CONDITIONED or not load.any():
                return None
            held[load.argmax()] = True
            run = self._run(held, self.model.lower)
        return np.flatnonzero(held)

    def solve(
        self, held: Ints, number: int, cutoff: float, control: Control, span: tuple[float, float]
    ) -> tuple[Floats | None, float]:
        """A minimiser of one case, unless it cannot beat `cutoff`, and a bound on that case."""
        model, known, x = self.model, np.zeros(self.model.n, bool), self.model.lower.copy()
        known[held] = True
        x[held] = np.where(number >> np.arange(len(held)) & 1, model.upper[held], model.lower[held])
        bound = None
        while True:
            run = self._run(known, x) if known.any() else self.whole
            room = self.memory - self.tabulator.memory(run)
            if run.memory > room:
                run.shrink(room)
            label = run.forward(control, "elimination", self.sizes, self.tabulator.tables(run, control), span)
            if bound is None:
                least = float(run.shifts.sum())
                bound = least - self._rounding(run, least)
            run.release()
            if bound >= cutoff:
                return None, bound
            x = np.where(label == 1, model.upper, x)
            if run.decoded_from == 0:
                return self.nonquadratic.best_response(model, x, self.plus), bound
            # There was room for the choices of the last steps only: hold those variables and go again.
            known[self.tree.order[run.decoded_from :]] = True

    def _rounding(self, run: MinSum, least: float) -> float:
        """The engine's allowance scales with the box, so a second one serves where the optimum is far smaller.

        No term falls below -N in total. So at an optimum the terms' sizes add up to at most |optimum| + 2N,
        and every number that the engine forms on its way to that labelling is at most twice this.
        On a lattice of whole numbers or quarters nothing rounds at all.
        """
        allowance, model = float(run.rounding.sum()), self.model
        if self.nonquadratic:
            return allowance
        if allowance > 1e-7 and lattice_of(model).exact:  # a smaller one is within any gap, and not worth the test
            return 0.0
        if allowance <= 1e-12 * abs(least):
            return allowance
        up, down = np.maximum(model.upper, 0), np.maximum(-model.lower, 0)
        attract, repel = (
            model._replace(weight=np.minimum(model.weight, 0)),
            model._replace(weight=np.maximum(model.weight, 0)),
        )
        decrease = up * (attract.abs_neighbour_sum(up) + repel.abs_neighbour_sum(down)) + down * (
            attract.abs_neighbour_sum(down) + repel.abs_neighbour_sum(up)
        )
        decrease += np.maximum(-model.diagonal, 0) * model.max_abs**2 + np.maximum(
            -model.linear * up, model.linear * down
        )
        operations = 50.0 * model.n + 2 * len(self.tree.scope)
        return min(allowance, 4 * ROUNDOFF * operations * (abs(least) + 2 * float(decrease.sum())))

"""Cells as a method of their own, and as a last step after elimination."""

from __future__ import annotations

from dataclasses import dataclass

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.methods.cells.rounds import Refinement
from boxhull.solver.methods.protocol import Outcome
from boxhull.structure.ordering import MOST_USEFUL, choose_leaves, order_for
from boxhull.structure.tree import Ordering
from boxhull.support.arrays import Ints

_LEAF_DEGREE = 4
"""Neighbours up to which a plus node is minimised in closed form, and gets no cells. Tuned on `cells-large`."""


@dataclass(frozen=True)
class CellMethod:
    ordering: Ordering

    @staticmethod
    def of(model: Model, order: Ints | None, control: Control, useful: float = MOST_USEFUL) -> CellMethod | None:
        """As `Elimination.of`."""
        (leaves, states), passes = choose_leaves(model, _LEAF_DEGREE), cost.CELLS_PASSES
        ordering = order_for(model, leaves, states, order, control, passes=passes, useful=useful / passes)
        return ordering and CellMethod(ordering)

    @property
    def effort(self) -> float:
        return cost.cells(self.ordering.work)

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        return Refinement(part, self.ordering.order, control).run(budget)


@dataclass(frozen=True)
class MinMarginalFixing:
    """After elimination in this order, whose allowance for rounding is for all labellings.

    Cells fix the variables that min-marginals decide, and pay for the rest alone.
    """

    ordering: Ordering

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        if not part.closed:
            part.round_up_bound()
        if not part.closed:
            cells = CellMethod(self.ordering)
            cells.run(part, control, min(budget, cells.effort))
            part.method = "elimination"
        return Outcome.ROUNDING

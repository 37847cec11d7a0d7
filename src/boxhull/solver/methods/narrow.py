"""The choice between elimination and cells."""

from __future__ import annotations

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.methods.cells.method import CellMethod
from boxhull.solver.methods.elimination import Elimination
from boxhull.solver.methods.protocol import NarrowMethod
from boxhull.structure.ordering import choose_leaves
from boxhull.support.arrays import Ints

# Tuned on `stable` and `cells-small`.
OVERRUN = 10
"""Times its expected effort: what a narrow method may spend before it gives way."""
_CHEAP, _CHEAP_ENTRY = 1e7, 1e4
"""Effort of an elimination that cells could not beat: once, and for each variable and end of an edge."""


def cheapest_narrow(model: Model, order: Ints | None, control: Control, budget: float) -> NarrowMethod | None:
    """It may cost more than `budget`, which only says how hard to look for an order."""
    elimination = None
    if not (model.multivalued & ~choose_leaves(model)[0]).any():
        elimination = Elimination.of(model, order, control, budget)
        cheap = elimination is not None and elimination.effort < min(budget, _CHEAP + _CHEAP_ENTRY * model.size)
        if cheap or not model.plus.any():
            return elimination
    found: list[NarrowMethod | None] = [elimination, CellMethod.of(model, order, control, budget)]
    return min(filter(None, found), key=lambda method: method.effort, default=None)

"""The choice between elimination and cells."""

from __future__ import annotations

import math

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.methods.cells.method import CellMethod
from boxhull.solver.methods.elimination import Elimination
from boxhull.solver.methods.protocol import NarrowMethod, Outcome
from boxhull.structure.ordering import choose_leaves
from boxhull.support.arrays import Ints

# Tuned on `stable` and `cells-small`.
_CHEAP, _CHEAP_ENTRY = 1e7, 1e4
"""Effort of an elimination that cells could not beat: once, and for each variable and end of an edge."""

AT_ONCE = 3e8
"""Effort past which a two-valued model is searched first, which may end sooner and has a bound to show. Tuned on `tori`."""
_BEFORE_SEEKING = 1e9
"""Effort of that search before a good order is sought. Tuned on `mittelmann`."""
_SEEKING_TIME = 0.5
"""The fraction of the time left that an order may take. Past that, its tables would hardly end in time. Not tuned."""


def cheapest_narrow(model: Model, order: Ints | None, control: Control, budget: float) -> NarrowMethod | None:
    """It may cost more than `budget`, which only says how hard to look for an order."""
    with control.within(_SEEKING_TIME):
        return _cheapest(model, order, control, budget)
    return None


def _cheapest(model: Model, order: Ints | None, control: Control, budget: float) -> NarrowMethod | None:
    elimination = None
    if not (model.multivalued & ~choose_leaves(model)[0]).any():
        elimination = Elimination.of(model, order, control, budget)
        cheap = elimination is not None and elimination.effort < min(budget, _CHEAP + _CHEAP_ENTRY * model.size)
        if cheap or not model.plus.any():
            return elimination
    found: list[NarrowMethod | None] = [elimination, CellMethod.of(model, order, control, budget)]
    return min(filter(None, found), key=lambda method: method.effort, default=None)


class Postponed:
    """An elimination for a search to fall back on. A good order is sought only if that search does not end at once."""

    def __init__(self, known: NarrowMethod | None) -> None:
        self.method, self.sought = known, False

    @property
    def effort(self) -> float:
        known = self.method.effort if self.method else math.inf
        return known if self.sought else min(known, _BEFORE_SEEKING)

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        """Unless the known order is good enough, the first run only seeks a better one, and pauses."""
        if self.method and (self.sought or self.method.effort <= _BEFORE_SEEKING):
            return self.method.run(part, control, budget)
        found = self.method, cheapest_narrow(part.model, None, control, cost.search(part.model))
        self.method, self.sought = min(filter(None, found), key=lambda method: method.effort, default=None), True
        return Outcome.PAUSED

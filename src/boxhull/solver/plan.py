"""What suits one part: a convex method, a narrow one, both or neither."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from boxhull.core import cost
from boxhull.core.interval import require_finite
from boxhull.core.model import SMALL, Model
from boxhull.core.part import Part
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.cells.method import CellMethod
from boxhull.solver.methods.elimination import Elimination
from boxhull.solver.methods.narrow import AT_ONCE, cheapest_narrow
from boxhull.solver.methods.protocol import NarrowMethod, Outcome
from boxhull.solver.presolve.infinite import bound_by_curvature
from boxhull.solver.state import SolveState
from boxhull.structure.clusters import class_breakers
from boxhull.structure.curvature import NEARLY, maybe_convex
from boxhull.support.arrays import Ints

if TYPE_CHECKING:
    from boxhull.solver.methods.convex import ConvexMethod
    from boxhull.solver.methods.enumeration.ellipsoid import Enumeration

# Tuned on `convex-integers`.
MOST_RELAXED = 2000
"""Variables up to which a search gets the convex bound as well."""
MOST_RACED = 150
"""Variables up to which an enumeration that does not end at once is still worth half of the time."""
_WIDE_DEGREE = 10
"""Neighbours of every variable from which tables are sure to be large."""

_LEAST_BUDGET = 1e7
"""Effort for which elimination is tried under any time limit. Tuned on `stopping`."""

# Tuned on `stopping` and `mittelmann`.
_LONG, _POINT_DIVISOR = 3e8, 300
"""Effort past which the heuristics come first, in case a narrow method is stopped; and its ratio to theirs."""
_IN_DANGER, _DANGER_DIVISOR = 0.05, 5
"""The same as a fraction of the time left, for a method that is shorter than that."""
_DEAR_ENTRY = 2e3
"""Effort for each variable and end of an edge, below which the method takes no longer than one run of the heuristics."""


class Plan:
    """It is kept from one round to the next, when a part is taken up again.

    Args:
        index: The part's variables.
        order: The user's, for those variables.
        class_only: Whether only the methods for the class may be used.
    """

    def __init__(self, index: Ints, order: Ints | None, state: SolveState, class_only: bool) -> None:
        self.index, self.order, self.state, self.class_only = index, order, state, class_only
        self.control, self.request = state.control, state.control.options.method
        self.convex: ConvexMethod | None = None
        self.narrow: NarrowMethod | None = None
        self.narrow_first = False
        """Whether the narrow method comes before a search. Otherwise it is what a search falls back on."""
        self.narrow_sought = self._convex_sought = False
        self.postponed = False
        """Whether its order has had only a short search."""
        self.reducible = True
        """Whether the reductions by weight have yet to be tried."""
        self.rounds, self.outcome = 0, Outcome.OPEN
        self.tolerance = 0.0
        """What the last round's methods worked to. An exact one leaves it at 0."""

    @property
    def effort(self) -> float:
        """What parts are ordered by."""
        if self.convex:
            return 0.0
        return self.narrow.effort if self.narrow else math.inf

    @property
    def narrow_only(self) -> bool:
        return self.class_only or self.request == "cells"

    @property
    def out_of_memory(self) -> bool:
        return self.narrow_only and self.outcome is Outcome.TOO_LARGE

    @property
    def enumeration(self) -> Enumeration | None:
        return self.convex.enumeration if self.convex else None

    def require_finite(self, model: Model) -> None:
        require_finite(self.state.problem, model, self.index)

    def seek_convex(self, model: Model, several: bool) -> bool:
        """Whether a convex method comes first. `several` says that the model has more than one component."""
        fit, continuous = self.state.objective.squares is not None, not model.integer.any()
        if self.class_only:
            return False
        if fit and (continuous or model.huge.any()):  # it has had no presolve, which the other methods would need
            self._test_convexity(model, shift=False)
        elif not class_breakers(model).any():  # elimination comes first, unless its tables are sure to be large
            wide = SMALL < model.n <= MOST_RACED and model.degree.min() >= _WIDE_DEGREE
            if wide and self.request != "cells" and not several:
                self._test_convexity(model, shift=True)
        elif continuous:
            self._test_convexity(model, shift=not several)
        elif not several and model.is_dense and (self.request != "cells" or model.huge.any()):
            self._test_convexity(model, shift=True)
        return self.convex is not None

    def seek_convex_again(self, model: Model) -> None:
        """Harder, once the narrow method has turned out dear, or its rounding was in the way."""
        if self.convex or not self.narrow_sought or self.narrow_only or model.n > MOST_RELAXED:
            return
        if self.narrow_first and self.effort <= cost.convex_root(model) and self.rounds == 1:
            return
        if not self._convex_sought:
            self._test_convexity(model, shift=True)
        if self.convex is None and not model.multivalued.any():
            from boxhull.solver.methods.convex import penalty_method  # late, for start-up

            self.convex = penalty_method(model, self.control)

    def _test_convexity(self, model: Model, *, shift: bool) -> None:
        fit, self._convex_sought = self.state.objective.squares, True
        if fit is not None or maybe_convex(model, NEARLY).all():
            from boxhull.solver.methods.convex import convex_method  # late, for start-up

            self.convex = convex_method(model, self.control, fit, shift=shift and self.request != "cells")

    def seek_narrow(self, model: Model, least_budget: float = 0) -> None:
        """One that was asked for comes first. So does one that costs no more than a search, or than `least_budget`."""
        self.require_finite(model)
        control, budget, self.narrow_sought = self.control, math.inf, True
        if self.request == "socp":
            from boxhull.solver.methods.socp import HullMethod  # late, for start-up

            self.narrow = HullMethod(self.order)
        elif self.class_only:
            self.narrow = Elimination.of(model, self.order, control, quadratic=not self.state.nonquadratic)
        elif self.request == "cells":
            self.narrow = CellMethod.of(model, self.order, control)
        elif self.request == "auto":
            budget = cost.search(model)
            if budget > AT_ONCE and not model.multivalued.any():
                budget, self.postponed = AT_ONCE, self.order is None
            self.narrow = cheapest_narrow(model, self.order, control, budget)
            if isinstance(self.narrow, Elimination):  # which has nothing to show until it ends
                budget = min(budget, max(cost.PER_SECOND * control.remaining(), _LEAST_BUDGET))
        self.narrow_first = self.narrow is not None and self.narrow.effort <= max(budget, least_budget)

    def find_point_first(self, part: Part) -> None:
        """Before a narrow method that may be stopped, since it has no point to show until it ends."""
        if not self.narrow or not self.narrow_first or self.class_only:
            return
        effort, left = self.narrow.effort, cost.PER_SECOND * self.control.remaining()
        budget = effort / _POINT_DIVISOR if effort > _LONG else 0.0
        if effort > max(_IN_DANGER * left, _DEAR_ENTRY * part.model.size):
            budget = max(budget, min(effort, _LONG) / _DANGER_DIVISOR)
        if budget:
            Heuristics(part, self.control).work(budget)

    def tighten_ranges(self, part: Part) -> None:
        """Huge ones, about the part's point: before a narrow method is sought, and after recentring."""
        if (not self.narrow_sought or self.rounds > 1) and part.model.huge.any() and not part.nonquadratic:
            least = part.model.diagonal * (1 - self.state.objective.gram_error)
            box = bound_by_curvature(part.model._replace(diagonal=least), self.control)
            part.confine(np.minimum(box.lower, part.x), np.maximum(box.upper, part.x))


def narrow_budget(method: NarrowMethod, model: Model) -> float:
    """The effort at which a narrow method that has begun gives way to branching."""
    return cost.search(model) + cost.OVERRUN * method.effort

"""The methods that one part gets, in their order: the convex ones, then a narrow one, then a search."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from boxhull._arrays import Ints
from boxhull._model import Model
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.result import Status
from boxhull.solver.curvature import NEARLY, maybe_convex
from boxhull.solver.ledger import Ledger
from boxhull.solver.narrow import Plan, attempt, choose, plan_cells, plan_exact
from boxhull.solver.part import Part, in_range
from boxhull.structure.analysis import class_breakers

if TYPE_CHECKING:
    from boxhull.solver.branch.race import Race
    from boxhull.solver.branch.search import Search
    from boxhull.solver.convex.convexity import Convexity
    from boxhull.solver.convex.enumeration import Enumeration

_LEAST_BUDGET = 1e7
_CHEAP = 2e6
"""The effort of a convex relaxation, apart from its factorisations."""
_MOST_RELAXED = 2000
"""The variables up to which a search gets the convex bound as well."""


def patience(model: Model) -> float:
    """The effort up to which a narrow method is tried before branching: about what a search costs if all goes well."""
    return min(5e6 + 300.0 * model.n**3, 5e9 + 1e5 * model.size)


def allowance(plan: Plan, model: Model) -> float:
    """The effort at which a plan that has begun gives way to branching."""
    return patience(model) + 10 * plan.effort


def require_finite(problem: Problem, box: Model, index: Ints) -> None:
    """`box` is over the problem's variables `index`."""
    if (fine := in_range(box)).all():
        return
    chosen, endless = np.zeros(problem.n, bool), np.isinf(box.reach)
    chosen[index] = endless if endless.any() else ~fine
    if endless.any():
        raise InputError(
            f"no finite bounds follow for {problem._listing(chosen)}, and no ray shows the problem to be unbounded; "
            "give them bounds"
        )
    raise InputError(f"the range or the terms of {problem._listing(chosen)} pass 1e150; rescale the problem")


class Job:
    def __init__(self, index: Ints, order: Ints | None, ledger: Ledger, exact: bool) -> None:
        self.index, self.order, self.ledger, self.exact = index, order, ledger, exact
        self.control, self.method = ledger.control, ledger.control.options.method
        self.convexity: Convexity | None = None
        self.plan: Plan | None = None
        self.direct = False
        """Whether the plan comes first. Otherwise it is what a search falls back on."""
        self.tolerance, self.recentred = math.inf, 0
        """The largest tolerance that the part's last methods worked to, and how often it has been recentred since."""
        self._planned = self._tested = self._relaxed = False

    @property
    def effort(self) -> float:
        return 0.0 if self.convexity else self.plan.effort if self.plan else math.inf

    def plan_convex(self, model: Model) -> bool:
        """Whether the convex methods come first. In the class, elimination does."""
        fit, continuous = self.ledger.objective.squares is not None, not model.integer.any()
        if self.exact or (self.method == "cells" and not continuous and np.isfinite(model.reach).all()):
            return False
        if (fit and (continuous or model.wide.any())) or class_breakers(model).any():
            self._test_convexity(model)
        if self.convexity and self.convexity.shift.any() and self.method == "cells":
            self.convexity = None
        return self.convexity is not None

    def _test_convexity(self, model: Model) -> None:
        objective, self._tested = self.ledger.objective, True
        if objective.squares is not None or maybe_convex(model, NEARLY).all():
            from boxhull.solver.convex.convexity import convexity

            self.convexity = convexity(model, self.control, None if objective.squares is None else objective.gram_error)

    def plan_narrow(self, model: Model, least_budget: float = 0) -> None:
        control, budget, self._planned = self.control, patience(model), True
        if self.method == "socp":
            self.plan, budget = Plan("socp", 0), math.inf
        elif self.exact:
            self.plan, budget = plan_exact(model, self.order, control), math.inf
        elif self.method == "cells":
            self.plan, budget = plan_cells(model, self.order, control), math.inf
        elif self.method == "auto":
            self.plan = choose(model, self.order, control, budget)
            if self.plan and self.plan.method == "elimination":  # which has nothing to show until it ends
                budget = min(budget, max(1e9 * control.remaining(), _LEAST_BUDGET))
        self.direct = self.plan is not None and self.plan.effort <= max(budget, least_budget)

    def begin(self, part: Part) -> Status | Race:
        """Do what needs no search. Returns how that ended, or the searches that have to go on."""
        if part.closed:
            return Status.OPTIMAL
        self.tolerance, enumeration = math.inf, None
        if self.convexity is not None and (not self._planned or not self.direct):
            if not part.model.integer.any() and not self.convexity.shift.any():
                return self._solve_convex(part, self.convexity)
            enumeration = self._relax(part, self.convexity)
            if part.closed:
                return Status.OPTIMAL
        if not self._planned:
            self._narrow_ranges(part)
            # No other method takes an infinite box.
            if enumeration and np.isinf(part.model.reach).any() and enumeration.advance(math.inf) and part.closed:
                return Status.OPTIMAL
            require_finite(self.ledger.problem, part.model, self.index)
            self.plan_narrow(part.model)
        elif self.recentred:
            self._narrow_ranges(part)
        if not self._relaxed and (self.effort > _CHEAP + part.model.n**3 or not self.direct):
            enumeration = self._relax_late(part)
            if part.closed:
                return Status.OPTIMAL
        outcome = self._run_plan(part)
        if self.exact or (outcome == Status.MEMORY_LIMIT and self.method == "cells"):
            return outcome
        if outcome == Status.OPTIMAL and (not self.recentred or part.closed):
            return outcome
        return self._race(part, enumeration, by_rounding=outcome == Status.OPTIMAL)

    def _solve_convex(self, part: Part, convexity: Convexity) -> Status:
        from boxhull.solver.convex.continuous import ConvexSolve

        ConvexSolve(part, convexity, self.control).run()
        self.tolerance, self.recentred = part.tolerance(), 2
        return Status.OPTIMAL if part.closed else Status.STALLED

    def _relax(self, part: Part, convexity: Convexity) -> Enumeration | None:
        """Bound the part by its convex relaxation. Returns an enumeration that is under way, if one suits it."""
        from boxhull.solver.convex.enumeration import MOST_ENUMERATED, Enumeration
        from boxhull.solver.convex.relaxation import relax_integers, relax_shifted

        self._relaxed = True
        if convexity.shift.any():
            require_finite(self.ledger.problem, part.model, self.index)
            relax_shifted(part, convexity, self.control)
            return None
        self.convexity, relaxed = relax_integers(part, convexity, self.control)
        if part.closed or part.model.n > MOST_ENUMERATED or not part.model.integer.any() or self.method == "cells":
            return None
        enumeration, part.method = Enumeration(part, convexity, relaxed, self.control), "branch"
        if (enumeration.definite or enumeration.roomy) and enumeration.advance(min(patience(part.model), 3e7)):
            return None
        return enumeration

    def _narrow_ranges(self, part: Part) -> None:
        if part.model.wide.any():
            from boxhull.solver.infinite import narrowed

            least = part.model.diagonal * (1 - self.ledger.objective.gram_error)
            box = narrowed(part.model._replace(diagonal=least), self.control)
            part.confine(np.minimum(box.lower, part.x), np.maximum(box.upper, part.x))

    def _run_plan(self, part: Part) -> Status:
        if not self.direct or self.plan is None:
            return Status.MEMORY_LIMIT
        if self.plan.method == "socp":
            from boxhull.solver.socp import solve_hull

            solve_hull(part, self.order, self.control)
            outcome = Status.STALLED
        else:
            most = math.inf if self.method == "cells" else allowance(self.plan, part.model)
            outcome = attempt(self.plan, part, self.control, most)
        self.tolerance = 0.0 if self.plan.method == "elimination" else part.tolerance()
        return outcome

    def _race(self, part: Part, enumeration: Enumeration | None, by_rounding: bool) -> Status | Race:
        """`by_rounding` says that elimination has ended with its rounding in the way, which only a convex bound avoids."""
        from boxhull.solver.branch.race import Race
        from boxhull.solver.branch.search import Search

        if by_rounding and not self._relaxed:
            enumeration = self._relax_late(part)
        if part.closed or (by_rounding and self.convexity is None):
            return Status.OPTIMAL
        self.control.check("branch")
        self.tolerance = part.tolerance()
        begin = partial(Search.begin, part, self.control, None if self.direct else self.plan)
        entrants: list[Callable[[], Search] | Enumeration] = [] if by_rounding else [begin]
        if self.convexity is not None and part.model.n <= _MOST_RELAXED:
            entrants.insert(0, partial(Search.begin, part, self.control, None, self.convexity))
        if enumeration is not None:
            entrants.insert(0 if enumeration.definite else 1, enumeration)
        return Race(part, entrants)

    def _relax_late(self, part: Part) -> Enumeration | None:
        """For a part in the class, whose convexity was not worth testing while elimination might do."""
        model, self._relaxed = part.model, True
        if self.exact or self.method == "cells" or model.n > _MOST_RELAXED:
            return None
        if not self._tested:
            self._test_convexity(model)
        if self.convexity is None and not model.inner.any():
            from boxhull.solver.convex.convexity import penalty_form

            self.convexity = penalty_form(model, self.control)
        return None if self.convexity is None else self._relax(part, self.convexity)

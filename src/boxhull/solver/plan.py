"""The methods that one part gets, in their order: the convex ones, then a narrow one, then a search."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from boxhull.core.interval import in_range
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.result import Status
from boxhull.solver.methods.narrow import Plan, attempt, choose, plan_cells, plan_exact, sharpen
from boxhull.solver.state import SolveState
from boxhull.structure.analysis import class_breakers
from boxhull.structure.curvature import NEARLY, maybe_convex
from boxhull.support.arrays import Ints

if TYPE_CHECKING:
    from boxhull.solver.convex.convexity import Convexity
    from boxhull.solver.methods.branch.race import Race
    from boxhull.solver.methods.branch.search import Search
    from boxhull.solver.methods.enumeration.ellipsoid import Enumeration

_LEAST_BUDGET = 1e7
_CHEAP = 2e6
"""The effort of a convex relaxation, apart from its factorisations."""
_MOST_RELAXED = 2000
"""The variables up to which a search gets the convex bound as well."""
_MOST_RACED = 150
"""The variables up to which an enumeration that does not end at once is still worth half of the time."""
_FIRST_ENUMERATION, _AFTER_ELIMINATION = 3e7, 1e9


def patience(model: Model) -> float:
    """The effort up to which a narrow method is tried before branching: about what a search costs if all goes well."""
    return min(5e6 + 300.0 * model.n**3, 5e9 + 1e5 * model.size)


def allowance(plan: Plan, model: Model) -> float:
    """The effort at which a plan that has begun gives way to branching."""
    return patience(model) + 10 * plan.effort


def _is_dense(model: Model) -> bool:
    """Or small, so that no narrow method will be cheaper than the convex ones."""
    return model.n <= 24 or len(model.neighbour) > model.n**2 / 4


def require_finite(problem: Problem, box: Model, index: Ints) -> None:
    """`box` is over the problem's variables `index`."""
    if (fine := in_range(box)).all():
        return
    chosen, infinite = np.zeros(problem.n, bool), box.infinite
    chosen[index] = infinite if infinite.any() else ~fine
    if infinite.any():
        ray = ", and no ray shows the problem to be unbounded" * (problem._squares is None)
        raise InputError(f"no finite bounds follow for {problem._listing(chosen)}{ray}; give them bounds")
    raise InputError(f"the range or the terms of {problem._listing(chosen)} pass 1e150; rescale the problem")


class Job:
    """A part is taken up again, after recentring, if rounding has kept its gap open. What was planned is kept."""

    def __init__(self, index: Ints, order: Ints | None, state: SolveState, exact: bool) -> None:
        self.index, self.order, self.state, self.exact = index, order, state, exact
        self.control, self.method = state.control, state.control.options.method
        self.convexity: Convexity | None = None
        self.plan: Plan | None = None
        self.direct = False
        """Whether the plan comes first. Otherwise it is what a search falls back on."""
        self.rounds = 0
        self.tolerance = 0.0
        """What the last round's methods worked to. Those that are exact leave it at 0."""
        self.out_of_memory = False
        self._planned = self._tested = False
        self._finite_search = False
        """Whether only finitely many values of the integers can beat a point, whatever the box."""

    @property
    def effort(self) -> float:
        return 0.0 if self.convexity else self.plan.effort if self.plan else math.inf

    def plan_convex(self, model: Model, several: bool) -> bool:
        """Whether the convex methods come first. `several` says that the model has more than one component."""
        fit, continuous = self.state.objective.squares is not None, not model.integer.any()
        if self.exact:
            return False
        if fit and (continuous or model.huge.any()):  # it has had no presolve, which the other methods would need
            self._test_convexity(model, shift=False)
        elif not class_breakers(model).any():  # elimination comes first, unless its tables are sure to be large
            if 24 < model.n <= _MOST_RACED and self.method != "cells" and not several and model.degree.min() >= 10:
                self._test_convexity(model, shift=True)
        elif continuous:
            self._test_convexity(model, shift=not several)
        elif not several and _is_dense(model) and (self.method != "cells" or model.huge.any()):
            self._test_convexity(model, shift=True)
        return self.convexity is not None

    def _test_convexity(self, model: Model, *, shift: bool) -> None:
        objective, self._tested = self.state.objective, True
        if objective.squares is not None or maybe_convex(model, NEARLY).all():
            from boxhull.solver.convex.convexity import convexity

            self.convexity = convexity(model, self.control, objective.squares, shift=shift and self.method != "cells")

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

    def begin(self, part: Part) -> Race | None:
        """Do a round's work that needs no search. Returns the searches that have to go on, if any."""
        self.rounds, self.tolerance = self.rounds + 1, 0.0
        if part.proven:
            return None
        if self.convexity is None and self._planned and self._worth_a_relaxation(part.model):
            self._test_late(part.model)
        enumeration = None
        if self.convexity is not None:
            done, enumeration = self._convex_methods(part, self.convexity)
            if done:
                return None
        if not self._planned or self.rounds > 1:
            self._tighten_ranges(part)
        if not self._planned and part.model.infinite.any():  # which only the convex methods take
            if self._finite_search:
                return self._race(part, enumeration, eliminated=False)
            if enumeration and enumeration.advance(math.inf) and (enumeration.conclusive or part.proven):
                return None
        if not self._planned:
            require_finite(self.state.problem, part.model, self.index)
            self.plan_narrow(part.model)
        return self._other_methods(part, enumeration)

    def _worth_a_relaxation(self, model: Model) -> bool:
        """Only if the narrow method is dear, or if its rounding was in the way."""
        dear = not self.direct or self.effort > _CHEAP + model.n**3 or self.rounds > 1
        return dear and not self.exact and self.method != "cells" and model.n <= _MOST_RELAXED

    def _test_late(self, model: Model) -> None:
        if not self._tested:
            self._test_convexity(model, shift=True)
        if self.convexity is None and not model.multivalued.any():
            from boxhull.solver.convex.convexity import penalty_form

            self.convexity = penalty_form(model, self.control)

    def _convex_methods(self, part: Part, convexity: Convexity) -> tuple[bool, Enumeration | None]:
        """Returns whether no other method could do more, and an enumeration that is under way."""
        from boxhull.solver.convex.continuous import ConvexSolve
        from boxhull.solver.convex.relaxation import relax_integers, relax_shifted
        from boxhull.solver.methods.enumeration.ellipsoid import MOST_ENUMERATED, Enumeration

        if convexity.shift.any():
            require_finite(self.state.problem, part.model, self.index)
            relax_shifted(part, convexity, self.control)
        elif not part.model.integer.any():
            ConvexSolve(part, convexity, self.control).run()
            self.tolerance = part.share()
            return True, None
        else:
            self.convexity, relaxed = relax_integers(part, convexity, self.control)
        self.tolerance = part.tolerance()
        most = MOST_ENUMERATED if _is_dense(part.model) else _MOST_RACED
        if part.proven or convexity.shift.any() or part.model.n > most:
            return part.proven, None
        enumeration, part.method = Enumeration(part, convexity, relaxed, self.control), "branch"
        self._finite_search = enumeration.definite
        if enumeration.promising and enumeration.advance(min(patience(part.model), _FIRST_ENUMERATION)):
            return part.proven or enumeration.conclusive, None
        return False, enumeration

    def _tighten_ranges(self, part: Part) -> None:
        if part.model.huge.any() and not part.nonquadratic:
            from boxhull.solver.presolve.infinite import bound_by_curvature

            least = part.model.diagonal * (1 - self.state.objective.gram_error)
            box = bound_by_curvature(part.model._replace(diagonal=least), self.control)
            part.confine(np.minimum(box.lower, part.x), np.maximum(box.upper, part.x))

    def _other_methods(self, part: Part, enumeration: Enumeration | None) -> Race | None:
        plan, outcome = self.plan if self.direct else None, Status.MEMORY_LIMIT
        if plan and plan.method == "socp":
            from boxhull.solver.methods.socp import solve_hull

            solve_hull(part, self.order, self.control)
            outcome = Status.STALLED
        elif plan:
            most = math.inf if self.method == "cells" else allowance(plan, part.model)
            outcome = attempt(plan, part, self.control, most)
        eliminated = plan is not None and plan.method == "elimination" and outcome == Status.OPTIMAL
        if plan and eliminated and not part.nonquadratic:
            sharpen(plan, part, self.control)
        self.tolerance = 0.0 if eliminated else part.tolerance()
        self.out_of_memory = outcome == Status.MEMORY_LIMIT and (self.exact or self.method == "cells")
        if self.exact or self.out_of_memory or (outcome == Status.OPTIMAL and not eliminated):
            return None
        if eliminated and (self.convexity is None or part.model.n > _MOST_RELAXED or part.proven):
            return None
        return self._race(part, enumeration, eliminated)

    def _race(self, part: Part, enumeration: Enumeration | None, eliminated: bool) -> Race:
        """After elimination only its rounding is left, which the convex bounds get a short while to do better on."""
        from boxhull.solver.methods.branch.race import Race
        from boxhull.solver.methods.branch.search import Search

        self.control.check("branch")
        entrants: list[Callable[[], Search] | Enumeration] = []
        convexity = self.convexity if part.model.n <= _MOST_RELAXED else None
        if convexity:
            entrants.append(partial(Search.begin, part, self.control, None, convexity))
        # In a wide box, the other bounds drown in rounding, and annealing finds the points that only rounding makes good.
        if not convexity or not (eliminated or (part.model.huge.any() and not convexity.shift.any())):
            entrants.append(partial(Search.begin, part, self.control, None if self.direct else self.plan))
        if enumeration is not None and part.model.n <= _MOST_RACED:
            entrants.insert(0 if enumeration.promising or eliminated else 1, enumeration)
        return Race(part, entrants, _AFTER_ELIMINATION if eliminated else math.inf)

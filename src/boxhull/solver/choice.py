"""The choice among the methods, for one round of work on a part."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from boxhull.core import cost
from boxhull.core.part import Part
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.cells.method import MinMarginalFixing
from boxhull.solver.methods.elimination import Elimination
from boxhull.solver.methods.narrow import Postponed
from boxhull.solver.methods.protocol import Method, Outcome, SearchMethod
from boxhull.solver.methods.race import Race
from boxhull.solver.plan import MOST_RACED, MOST_RELAXED, Plan, narrow_budget

if TYPE_CHECKING:
    from boxhull.solver.presolve.reductions import Reduction
    from boxhull.solver.row_plan import RowPlan

# Tuned on `convex-integers`.
_FIRST_ENUMERATION = 3e7
"""Effort that an enumeration gets before the narrow methods."""
_AFTER_ELIMINATION = 1e9
"""Effort that the convex searches get, to do better than elimination's allowance for rounding."""
_BEFORE_PATCHES = 2e9
"""Effort that the usual search has to itself. Tuned on `tori` and `chimera`."""


def run_round(part: Part, plan: Plan) -> Method | None:
    """Run the methods that need no search. Returns the searches that have to go on from there, if any."""
    plan.rounds, plan.outcome, plan.tolerance = plan.rounds + 1, Outcome.OPEN, 0.0
    if part.proven:
        return None
    with_rows = cast("RowPlan", plan) if part.rows else None
    for method, budget in with_rows.cases(part) if with_rows else _cases(part, plan):
        plan.outcome = method.run(part, plan.control, budget)
        if plan.outcome is Outcome.SOLVED:
            break
    if plan.outcome is not Outcome.ROUNDING:
        plan.tolerance = part.tolerance()
    if with_rows:
        return with_rows.race(part)
    return _searches(part, plan) if _needs_search(part, plan) else None


def _cases(part: Part, plan: Plan) -> Iterator[tuple[Method, float]]:
    """Each method with its budget. A case is reached only if the methods before it have not solved the part."""
    # Convex, or nearly so.
    plan.seek_convex_again(part.model)
    if plan.convex:
        if plan.convex.convexity.shift.any():
            plan.require_finite(part.model)
        yield plan.convex, min(cost.search(part.model), _FIRST_ENUMERATION)

    # Infinite ranges, which only the convex methods take. A definite Q leaves their searches finite.
    plan.tighten_ranges(part)
    if plan.enumeration and not plan.narrow_sought and part.model.infinite.any():
        if plan.enumeration.definite:
            return
        yield plan.enumeration, math.inf

    # Narrow.
    if not plan.narrow_sought:
        plan.seek_narrow(part.model)
        if not plan.convex:  # whose point is good, and annealing would find those that only rounding makes better
            plan.find_point_first(part)
    if plan.narrow and plan.narrow_first:
        yield plan.narrow, math.inf if plan.narrow_only else narrow_budget(plan.narrow, part.model)
    elif plan.narrow_only:
        plan.outcome = Outcome.TOO_LARGE

    # Eliminated, with only rounding left.
    if plan.outcome is Outcome.ROUNDING and isinstance(plan.narrow, Elimination) and not part.nonquadratic:
        yield MinMarginalFixing(plan.narrow.ordering), math.inf


def _needs_search(part: Part, plan: Plan) -> bool:
    if plan.outcome is Outcome.SOLVED or plan.class_only or plan.out_of_memory:
        return False
    if plan.outcome is Outcome.ROUNDING:  # only the convex bounds round less than elimination does
        return plan.convex is not None and part.model.n <= MOST_RELAXED and not part.proven
    return True


def _searches(part: Part, plan: Plan) -> Method:
    from boxhull.solver.methods.reduced import Reduced  # late, for start-up

    def begin(inner: Part, reduction: Reduction) -> Method | None:
        inner_plan = Plan(plan.index[reduction.keep], None, plan.state, class_only=False)
        inner_plan.reducible = False
        return run_round(inner, inner_plan)

    plan.control.check("branch")
    if plan.reducible and plan.request == "auto" and not plan.convex and plan.state.objective.squares is None:
        plan.reducible = False
        if reduced := Reduced.of(part, plan.control, begin):
            return reduced
    return _race(part, plan)


def _race(part: Part, plan: Plan) -> Method:
    from boxhull.solver.bounds.patches.cover import Cover  # late, for start-up
    from boxhull.solver.methods.branch.contest import Contest
    from boxhull.solver.methods.branch.method import BranchAndBound

    model, eliminated, enumeration = part.model, plan.outcome is Outcome.ROUNDING, plan.enumeration
    convexity = plan.convex.convexity if plan.convex and model.n <= MOST_RELAXED else None
    fallback = None if plan.narrow_first else Postponed(plan.narrow) if plan.postponed else plan.narrow
    if not convexity and Cover.suits(model, plan.control):
        heuristics = Heuristics(part, plan.control)
        usual, by_patches = (BranchAndBound(None, fallback, prepared, heuristics) for prepared in (None, Cover(model)))
        return Contest([usual, by_patches], head_start=_BEFORE_PATCHES)
    searches: list[SearchMethod] = []
    if convexity:
        searches.append(BranchAndBound(convexity))
    # In a huge box the other bounds drown in rounding, and annealing finds the points that only rounding makes good.
    if not convexity or not (eliminated or (model.huge.any() and not convexity.shift.any())):
        searches.append(BranchAndBound(fallback=fallback))
    if enumeration and not enumeration.ended and model.n <= MOST_RACED:
        searches.insert(0 if enumeration.promising or eliminated else 1, enumeration)
    return Race(searches, _AFTER_ELIMINATION if eliminated else math.inf)

"""The order of work on the parts, until the gap of the whole is closed."""

from __future__ import annotations

import math

from boxhull.core.control import Control, Stop
from boxhull.core.model import Model
from boxhull.core.parallel import map_unordered
from boxhull.core.part import Part
from boxhull.result import Status
from boxhull.solver.choice import run_round
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.methods.protocol import Method, NarrowMethod, Outcome
from boxhull.solver.plan import Plan, narrow_budget
from boxhull.solver.state import SolveState
from boxhull.support.arrays import Floats

# Not tuned.
_WORTH_SENDING = 1e7
"""Effort past which a part is worth a worker."""
_SECOND_TURN = 1e9
"""Effort of each part's second turn at searching. The first is one node, and later ones double."""
_MOST_ROUNDS = 5
"""Rounds of work on a part."""
_SHRUNK = 0.9
"""The fraction of the tolerance that a part was solved to, below which it is taken up again."""


def close_parts(state: SolveState, work: dict[Part, Plan]) -> Status:
    """Returns the status to report if the gap stays open."""
    _prepare_narrow(work, state.control)
    again = work
    for _ in range(_MOST_ROUNDS):
        _run_all(state, again)
        if any(plan.out_of_memory for plan in again.values()):
            return Status.MEMORY_LIMIT
        if state.is_optimal or not (again := {part: plan for part, plan in work.items() if _reopen(part, plan)}):
            break
        state.finished -= again.keys()
    return Status.STALLED


def _prepare_narrow(work: dict[Part, Plan], control: Control) -> None:
    """Give long narrow methods a good point first, and have the large ones done side by side."""
    narrow = {
        part: plan.narrow for part, plan in work.items() if plan.narrow and plan.narrow_first and not plan.class_only
    }
    for part in narrow:
        work[part].find_point_first(part)
    large = [part for part, method in narrow.items() if method.effort > _WORTH_SENDING]
    if len(large) > 1 and (control.options.executor or control.threads > 1):
        for part in narrow:
            part.offer(descend(part.model, part.x))
        tasks = ((narrow[part], part.model, part.x, part.tolerance() / 2) for part in large)
        for number, (x, bound, name) in map_unordered(_solve_apart, tasks, control, "components"):
            large[number].offer(x)
            large[number].prove(bound)
            large[number].method = name


def _solve_apart(
    method: NarrowMethod, model: Model, x: Floats, tolerance: float, control: Control
) -> tuple[Floats, float, str]:
    part = Part.of(model, x, tolerance)
    method.run(part, control, narrow_budget(method, model))
    return part.x, part.bound, part.method


def _run_all(state: SolveState, work: dict[Part, Plan]) -> None:
    """The parts' searches come last, and take turns so that a limit finds each with a good point and bound."""
    races: dict[Part, Method] = {}
    for part, plan in work.items():
        if race := run_round(part, plan):
            races[part] = race
        else:
            _finish(state, part)
    budget = 1.0
    while races:
        for part, race in list(races.items()):
            if race.run(part, state.control, budget if len(races) > 1 else math.inf) is not Outcome.PAUSED:
                del races[part]
                _finish(state, part)
        budget = max(2 * budget, _SECOND_TURN)


def _finish(state: SolveState, part: Part) -> None:
    if part.bound == math.inf:
        raise Stop(Status.INFEASIBLE)
    state.finished.add(part)


def _reopen(part: Part, plan: Plan) -> bool:
    """A part is taken up again if later parts have shrunk its share of the gap, or if recentring may help."""
    if part.proven or not part.has_point:
        return False
    moved = bool(part.x.any()) and not part.nonquadratic and not part.stall_reason and plan.rounds < _MOST_ROUNDS - 1
    if moved:
        part.recentre(part.x)
    return not part.closed and (moved or part.tolerance() < _SHRUNK * plan.tolerance)

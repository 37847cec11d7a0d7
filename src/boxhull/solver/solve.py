"""`solve`: check the request, run the methods, and answer whatever stops them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.core.interval import far_ends, in_range, require_finite, require_near, too_far, without_far_ends
from boxhull.core.magnitudes import scale_for
from boxhull.core.model import Model, sign_of, start_point
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.core.rows import ROUGHLY, VAST, LinearRows
from boxhull.errors import InputError, Interrupted
from boxhull.options import Options
from boxhull.problem import Problem, require_problem
from boxhull.result import Progress, Result, Status
from boxhull.solver.reduce import note_conflict, presolved
from boxhull.solver.schedule import close_parts
from boxhull.solver.split import split
from boxhull.solver.state import SolveState, without_optimum
from boxhull.structure.analysis import Structure, borrowed_order
from boxhull.structure.clusters import require_class
from boxhull.support.arrays import Floats
from boxhull.support.text import printable

if TYPE_CHECKING:
    from concurrent.futures import Executor


@np.errstate(under="ignore")  # outward rounding steps from 0 to the least double, whatever `np.seterr` says
def solve(
    problem: Problem,
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    structure: Structure | None = None,
    *,
    start: Any = None,
    callback: Callable[[Progress], object] | None = None,
    seed: int = 0,
    absolute_gap: float | None = None,
) -> Result:
    """Find the global optimum of  x'Qx + c'x + constant  over the box and the linear rows, and prove it.

    Args:
        method: "auto" gives each component the method that suits it. "elimination" and "socp" take the paper's
            class, "cells" any quadratic of small width, and "branch" any quadratic. Of these, "branch" takes any
            rows, and "elimination" one-of-k rows and short rows on integers.
        gap: The relative gap at which a point counts as optimal.
        time_limit: In seconds, not counting any spent on compiling. At a limit the result has the best point so far,
            and a valid bound.
        memory_limit: In bytes; by default half of what the machine or container has.
        threads: By default one for each core. With an executor, the number of tasks to keep on it.
        executor: A `concurrent.futures.Executor` or a Dask client, to share the work with other processes or machines.
        structure: From `analyze`, to skip the ordering.
        start: A feasible point, as a vector or by name. The result is never worse.
        callback: Called with a `Progress` a few times a second. A true answer stops the solve.
        seed: On one thread, the same seed gives the same run.
        absolute_gap: The difference from the bound at which a point counts as optimal. By default it is 1e-6, or 1e-8
            times the median coefficient if that is less.

    Raises:
        InputError: The method does not take the problem, or it has rows beside multilinear terms or functions, or its
            infinite bounds can be neither made finite nor shown to leave it unbounded.
        Interrupted: On Ctrl-C. Its `result` is the best so far.
    """
    control = Control(Options(method, gap, time_limit, memory_limit, threads, executor, callback, seed, absolute_gap))
    with control.hearing_ctrl_c(at_once=False):  # before and after the work, it would find no result to carry
        result = _solve(require_problem(problem), control, structure, start)
    if control.interrupted:
        raise Interrupted(result)
    return result


def _solve(problem: Problem, control: Control, structure: Structure | None = None, start: Any = None) -> Result:
    model, rows = Model.of(problem), LinearRows.of(problem)
    scale = scale_for(model, problem.constant)
    model, nonquadratic = model.scaled(scale), Nonquadratic.of(problem, scale)
    order = None if structure is None else borrowed_order(structure, model)
    if _is_empty(model):
        return without_optimum(problem, Status.INFEASIBLE, control)
    _require_suitable(problem, model, nonquadratic, control.options.method)
    require_near(problem, model)
    given, model = model, without_far_ends(problem, model)
    start = None if start is None else _onto_rows(problem, model, rows, _into_box(problem, given, start))
    state = SolveState(problem, model, nonquadratic, control, start, scale, rows)
    try:
        with control.hearing_ctrl_c():
            control.check("presolve")
            box, left = presolved(state)
            require_near(problem, box)  # presolve may have followed a row out to its side
            box, plans = split(state, box, left, order)
            parts = state.partition_into(box, [plan.index for plan in plans], left)
            return state.result(close_parts(state, dict(zip(parts, plans, strict=True))))
    except Stop as stop:
        if stop.status == Status.UNBOUNDED:
            return _after_ray(state)
        if stop.status == Status.INFEASIBLE:
            return _after_conflict(state, getattr(stop, "row", None))
        return state.result(stop.status)
    except KeyboardInterrupt:
        raise Interrupted(state.result(Status.INTERRUPTED)) from None
    finally:
        state.release()


def _after_conflict(state: SolveState, row: int | None) -> Result:
    """The proof stands, even if Ctrl-C comes while the note is being found."""
    try:
        note_conflict(state, row)
    except KeyboardInterrupt:
        raise Interrupted(without_optimum(state.problem, Status.INFEASIBLE, state.control)) from None
    return without_optimum(state.problem, Status.INFEASIBLE, state.control)


def _after_ray(state: SolveState) -> Result:
    """A ray in one part proves nothing while another has no point, or if a far end that was left out may stop it."""
    problem, control = state.problem, state.control
    if not (state.keep_start or state.has_point):
        found = _solve_variant(state, Q=0 * problem.Q, c=0, constant=0, terms=None, functions=None)
        if found.status == Status.INFEASIBLE:
            return without_optimum(problem, Status.INFEASIBLE, control)
        if found.x is None:
            return _without_bound(problem, found)
    below, above = far_ends(problem)
    if below.any() or above.any():
        at = start_point(state.model)
        near = {"lb": np.where(below, at - VAST, problem.lb), "ub": np.where(above, at + VAST, problem.ub)}
        if not np.isinf([*near.values()]).any() or _solve_variant(state, **near).status != Status.UNBOUNDED:
            raise too_far(problem, below | above)
    return without_optimum(problem, Status.UNBOUNDED, control)


def _solve_variant(state: SolveState, **changes: Any) -> Result:
    """Within the same limits, and unseen by the callback."""
    control, options = state.control, state.control.options
    control.options = replace(options, callback=None, method="auto")
    try:
        return _solve(state.problem.replace(**changes), control)
    except Interrupted as interrupt:
        raise Interrupted(_without_bound(state.problem, interrupt.result)) from None
    finally:
        control.options = options


def _without_bound(problem: Problem, stopped: Result) -> Result:
    worst = sign_of(problem) * np.inf
    return Result(stopped.status, None, worst, -worst, np.inf, stopped.method, stopped.seconds, problem)


def _require_suitable(problem: Problem, model: Model, nonquadratic: Nonquadratic, method: str) -> None:
    if nonquadratic:
        why = "Cells and branching are proved for quadratics alone; relax gives a bound"
        if method in ("cells", "branch"):
            raise InputError(f'the method "{method}" does not take multilinear terms or functions. {why}')
        require_class(problem, model, "with multilinear terms or functions, solve", why)
        if model.infinite.any():
            names = problem._listing(model.infinite)
            raise InputError(f"with multilinear terms or functions all bounds must be finite, unlike those of {names}")
        require_finite(problem, model, np.arange(model.n))
    elif method in ("elimination", "socp"):
        require_class(problem, model, f'the method "{method}"', 'The method "auto" takes it')


def _into_box(problem: Problem, model: Model, start: Any) -> Floats:
    x = problem._point(start, "start")
    feasible = model.clip(np.where(model.integer, np.rint(x), x))
    wrong = abs(feasible - x) > ROUGHLY * np.maximum(abs(x), 1)
    if wrong.any():
        k = int(wrong.argmax())
        raise InputError(f"start gives {printable(problem.names[k])} the value {x[k]:g}, which it cannot take")
    if not (fine := in_range(model._replace(lower=feasible, upper=feasible))).all():
        raise InputError(f"start is so far out that the terms of {problem._listing(~fine)} pass 1e150")
    return feasible


def _onto_rows(problem: Problem, model: Model, rows: LinearRows | None, start: Floats) -> Floats:
    if rows is None or not rows.broken(start, model).any():
        return start
    if (wrong := rows.broken(start, model, ROUGHLY)).any():
        raise InputError(f"start breaks {problem._row_listing(np.flatnonzero(wrong))}")
    from boxhull.solver.heuristics.active_set import MOST_FACTORED, Projection  # late, for start-up

    return Projection(model, rows, Control())(start) if rows.m <= MOST_FACTORED else start


def _is_empty(model: Model) -> bool:
    """Whether the bounds admit no point."""
    return bool(((model.lower > model.upper) | (model.lower == np.inf) | (model.upper == -np.inf)).any())

"""`solve`: check the request, run the methods, and answer whatever stops them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from boxhull._control import Control, Stop
from boxhull._extras import Extras
from boxhull._model import Model
from boxhull._text import listing
from boxhull.errors import InputError, Interrupted
from boxhull.options import Options
from boxhull.problem import Problem, require_problem
from boxhull.result import Progress, Result, Status
from boxhull.solver.exact import eliminate
from boxhull.solver.ledger import Ledger, verdict
from boxhull.solver.presolve import tighten
from boxhull.structure.analysis import Structure, borrowed_order, require_class
from boxhull.structure.ordering import find_order, led_by
from boxhull.structure.tree import measure, restrict_order

if TYPE_CHECKING:
    from concurrent.futures import Executor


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
    callback: Callable[[Progress], object] | None = None,
    seed: int = 0,
) -> Result:
    """Find the global optimum of  x'Qx + c'x + constant  over the box, and prove it."""
    control = Control(Options(method, gap, time_limit, memory_limit, threads, executor, callback, seed))
    model, extras = Model.of(require_problem(problem)), Extras.of(problem)
    order = None if structure is None else borrowed_order(structure, model)
    if _is_empty(problem, model):
        return verdict(problem, Status.INFEASIBLE, control)
    _require_no_rows(problem)
    require_class(problem, model, "solve", "")
    ledger = Ledger(problem, model, extras, control)
    try:
        control.check("presolve")
        box = model if extras else tighten(model)
        free = np.flatnonzero(box.free)
        for part in ledger.split(box, [free] if len(free) else []):
            plus, own = part.model.plus, None if order is None else restrict_order(order, free, model.n)
            if method == "socp":
                from boxhull.solver.socp import solve_hull

                solve_hull(part, own, control)
                continue
            states = np.where(plus, 1.0, 2.0)
            found = (
                find_order(part.model, plus, states, control)
                if own is None
                else measure(part.model, led_by(plus, own), states, 2.0**44)
            )
            if found is None:
                raise Stop(Status.MEMORY_LIMIT)
            eliminate(part, found.tree(part.model), control)
    except Stop as stop:
        return ledger.result(stop.status)
    except KeyboardInterrupt:
        raise Interrupted(ledger.result(Status.INTERRUPTED)) from None
    return ledger.result(Status.STALLED)


def _require_no_rows(problem: Problem) -> None:
    if problem.constraints is not None:
        names = problem.constraints.names or ()
        raise InputError(
            f"solve takes only bounds, but the problem has the linear rows {listing(names, len(names))}. For a bound, use "
            "hull or relax; to hand it to a general solver with the hull added, use strengthen"
        )


def _is_empty(problem: Problem, model: Model) -> bool:
    """Whether the bounds admit no point. A row with no variables is kept only if it fails."""
    if problem.constraints is not None and (np.diff(problem.constraints.A.indptr) == 0).any():
        return True
    return bool(((model.lower > model.upper) | (model.lower == np.inf) | (model.upper == -np.inf)).any())

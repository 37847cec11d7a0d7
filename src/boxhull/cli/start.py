"""`--start`: a point from a solution file, which may leave variables out."""

from __future__ import annotations

import logging
from itertools import compress

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.rows import ROUGHLY, LinearRows
from boxhull.errors import InputError
from boxhull.formats.names import ONE
from boxhull.formats.solutions.reader import read_solution
from boxhull.inputs.rows import Constraints
from boxhull.options import Options
from boxhull.problem import Problem
from boxhull.solver.heuristics.descent import polish
from boxhull.solver.solve import solve
from boxhull.support.arrays import Bools, Floats
from boxhull.support.text import listing, plain_names, printable

_ADDED = {ONE, "Constant", "quadobjvar", "qmatrixvar", "nlobjvar", "objconstant"}
"""Variables that solvers and writers add to a model."""


def starting_point(path: str, problem: Problem, options: Options) -> Floats | None:
    """Variables that the file leaves out are 0 if its format says so, and otherwise go to a local minimum.

    If that breaks a row, those in rows get any values that meet them. `None` if a limit ends the search for such.
    """
    (by_name, omits_zeros), file = read_solution(path), "standard input" if path == "-" else printable(path)
    names = [name if name in by_name else printable(name) for name in plain_names(problem.names)]
    given = np.array([name in by_name for name in names], bool)
    x = np.array([by_name.get(name, 0.0) for name in names])
    unknown = sorted(by_name.keys() - set(names) - _ADDED)
    if problem.n and not given.any() and (unknown or not omits_zeros):
        raise InputError(f"{file}: it has a value for none of the problem's variables, such as {printable(names[0])}")
    note = logging.getLogger("boxhull").warning
    if unknown and not given.all():
        note("%s: the problem has no variable %s", file, listing(unknown, len(unknown)))
    if omits_zeros or given.all() or not np.isfinite(x).all():
        return x
    note("%s: it has no value for %s, so those were chosen to suit the rest", file, problem._listing(~given))
    model, rows = Model.of(problem), LinearRows.of(problem)
    x = _polished(model, x, ~given)
    if rows is None or not (wrong := rows.broken(x, model, ROUGHLY)).any():
        return x
    held = model.clip(np.where(model.integer, np.rint(x), x))
    open_rows = rows.sizes @ ~given > 0
    if (wrong & ~open_rows).any() or not np.allclose(held, x, 1e-6, 1e-6):
        return x  # `solve` names what is wrong with the values that were given
    assert problem.constraints
    a, lb, ub, row_names = problem.constraints
    left = Constraints(a[open_rows], lb[open_rows], ub[open_rows], list(compress(row_names or (), open_rows)))
    box = np.where(given, held, problem.lb), np.where(given, held, problem.ub)
    rest = Problem(0 * problem.Q, None, *box, integrality=problem.integrality, constraints=left)
    found = solve(rest, time_limit=options.time_limit, memory_limit=options.memory_limit, threads=options.threads)
    if found.status == "infeasible":
        raise InputError(f"{file}: with its values held, no values of {problem._listing(~given)} meet the rows")
    if found.x is None:
        note("%s: it is not used, since no values for the others were found that meet the rows", file)
        return None
    return _polished(model, found.x, ~given & ~rows.touched)


def _polished(model: Model, x: Floats, chosen: Bools) -> Floats:
    x, free = x.copy(), np.flatnonzero(chosen)
    rest = model.restrict(free, x)
    with np.errstate(all="ignore"):
        better = polish(rest, start_point(rest), Control())
    x[free] = better if np.isfinite(better).all() else start_point(rest)
    return x

"""An objective that is written as a row: optimise c·t + f(x), with lower <= a·t + g(x) <= upper.

The objective pushes a·t against one of the limits, so t = (limit - g(x)) / a at every optimum. Putting that in its place
gives the same problem if nothing else holds t back: no other row, no bound that it can reach, and no rounding.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats, are_whole


class CurvedRow(NamedTuple):
    name: str
    line: int
    function: Problem
    """Its objective is the row's sum."""
    lower: float
    upper: float


def refusal(row: str, polynomial: bool, reason: str) -> str:
    kind = "polynomial" if polynomial else "quadratic"
    return f"row {quoted(row)}: {kind} rows are not supported, except one that defines the objective; {reason}"


def with_row_as_objective(source: Source, problem: Problem, row: CurvedRow) -> Problem:
    """`problem` has all the variables and every other row."""
    if row.lower == -math.inf and row.upper == math.inf:
        return problem
    found = _defined_variable(problem, row)
    if isinstance(found, str):
        raise source.error_on(row.line, refusal(row.name, bool(row.function.terms), found))
    t, limit = found
    source.notes.append(
        f"row {quoted(row.name)} defines the objective, so it was put in place of {quoted(str(problem.names[t]))}, "
        "which is no longer a variable"
    )
    return _substituted(source, problem, row.function, t, limit)


def _defined_variable(problem: Problem, row: CurvedRow) -> tuple[int, float] | str:
    """The variable t and the limit that it is pushed against, or else the reason why there is none."""
    function = row.function
    candidates = np.flatnonzero((problem.c != 0) & (function.c != 0))
    if not len(candidates):
        return "no variable is a linear term of both"
    curved, in_rows = _in_products(problem) | _in_products(function), np.zeros(problem.n, bool)
    if problem.constraints is not None:
        in_rows[problem.constraints.A.indices] = True
    # The likeliest comes first, and is the only one tried: each try takes a pass over the row.
    bounded = np.isfinite(problem.lb).astype(int) + np.isfinite(problem.ub)
    rising = (problem.c > 0) == (problem.sense == "max")
    limits = np.where(rising == (function.c > 0), row.upper, row.lower)
    faults = 16 * curved + 8 * in_rows + 4 * np.isinf(limits) + bounded + problem.integrality / 2
    t = int(candidates[faults[candidates].argmin()])
    name, limit = quoted(str(problem.names[t])), float(limits[t])
    if curved[t]:
        return f"{name} is also in a product"
    if in_rows[t]:
        return f"{name} is also in another row"
    if row.lower > row.upper or row.lower == math.inf or row.upper == -math.inf:
        return "no point meets the limits of this one"
    if math.isinf(limit):
        return f"this one does not limit {name} from {'above' if rising[t] else 'below'}"
    if problem.integrality[t] and not _is_whole(problem, function, t, limit):
        return f"{name} is an integer, and the value that the row gives it need not be"
    if not _within_bounds(problem, function, t, limit):
        return f"{name} has the bounds [{problem.lb[t]:g}, {problem.ub[t]:g}], which may bind; make it free if not"
    return t, limit


def _in_products(problem: Problem) -> Bools:
    used: Bools = np.diff(problem.Q.indptr) > 0
    used[[i for term in problem.terms for i in term]] = True
    return used


def _is_whole(problem: Problem, function: Problem, t: int, limit: float) -> bool:
    q = function.Q.tocoo()
    weights = np.r_[limit, function.c, np.where(q.row == q.col, 1, 2) * q.data, list(function.terms.values())]
    used = _in_products(function) | (function.c != 0)
    return bool(problem.integrality[used].all()) and are_whole(weights / function.c[t])


def _within_bounds(problem: Problem, function: Problem, t: int, limit: float) -> bool:
    """Whether (limit - g(x)) / a keeps to the bounds of t on all of the box, by the range of each term."""
    if problem.lb[t] == -math.inf and problem.ub[t] == math.inf:
        return True
    box, q = np.array([problem.lb, problem.ub]), function.Q.tocoo()
    products = _times(box[:, q.row], box[:, q.col])
    products[0, q.row == q.col] = products[0, q.row == q.col].clip(min=0)
    ranges = [_times(box, np.where(np.arange(problem.n) == t, 0, function.c)[None]), _times(products, q.data[None])]
    for term, weight in function.terms.items():
        ranges.append(np.array([[weight]]))
        for i in term:
            ranges[-1] = _times(ranges[-1], box[:, [i]])
    ends = (limit - np.hstack(ranges).sum(axis=1)) / function.c[t]
    return bool(problem.lb[t] <= ends.min() and ends.max() <= problem.ub[t])


def _times(first: Floats, second: Floats) -> Floats:
    """Products of ranges. Each column holds the ends of one, and 0 times an infinite end is 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        corners = first[:, None] * second[None]
    corners[np.isnan(corners)] = 0
    return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def _substituted(source: Source, problem: Problem, function: Problem, t: int, limit: float) -> Problem:
    scale, keep = -problem.c[t] / function.c[t], np.delete(np.arange(problem.n), t)
    terms = dict(problem.terms)
    for term, weight in function.terms.items():
        terms[term] = terms.get(term, 0.0) + scale * weight
    rows = problem.constraints
    return source.problem(
        (problem.Q + scale * function.Q)[keep][:, keep],
        (problem.c + scale * function.c)[keep],
        problem.lb[keep],
        problem.ub[keep],
        problem.constant - scale * limit,
        problem.sense,
        problem.integrality[keep],
        [*problem.names[:t], *problem.names[t + 1 :]],
        rows and rows._replace(A=rows.A[:, keep]),
        terms={tuple(i - (i > t) for i in term): weight for term, weight in terms.items()},
    )

"""Importing this makes `problem.solve(method="boxhull")` work in cvxpy, on objectives that it would call nonconvex."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from boxhull.errors import InputError
from boxhull.interfaces._call import Call
from boxhull.interfaces._cvxpy.graph import cp
from boxhull.interfaces._cvxpy.translation import Translation
from boxhull.options import MOST_ABSOLUTE_GAP, NEGLIGIBLE, Options
from boxhull.problem import Problem
from boxhull.result import Result

__all__ = ["to_problem"]

_LARGEST_ROOT = 1e150
"""Its square is still a double."""
_ALWAYS_MET = ("ignore_dpp", "qcp", "nlp")
"""These keywords of cvxpy's loosen its rules on what a model may be, and none of those rules apply here."""
_REFUSED = {
    "gp": "it solves no geometric programs",
    "requires_grad": "it gives no derivatives of the solution",
    "enforce_dpp": "it translates the model anew for each solve",
    "canon_backend": "it translates the model itself",
    "bibtex": "CITATION.cff says how to cite it",
}


def to_problem(problem: Any) -> Problem:
    """A cvxpy problem's objective, bounds and linear constraints. Matrices are flattened by columns."""
    if not isinstance(problem, cp.Problem):
        raise InputError(f"expected a cvxpy Problem, but got {type(problem).__name__}")
    return Translation(problem, same_objective=True).problem


def _solve(model: Any, verbose: bool = False, warm_start: bool = False, **keywords: Any) -> float:
    verbose = keywords.pop("solver_verbose", False) or verbose
    call = Call(_own_options(keywords))
    translation = Translation(model, same_objective=False)
    if translation.is_norm:
        gap = min(_absolute_gap(call.options, translation), _LARGEST_ROOT)
        call.options["absolute_gap"] = gap**2  # as |√a - √b| <= √|a - b|
    if callback := call.options.get("callback"):
        call.options["callback"] = lambda progress: callback(translation.reported(progress))
    guess = translation.levels.counts(translation.columns.current()) if warm_start else None
    result = translation.reported(call.solve(translation.problem, guess))
    if verbose:
        print(result)
    _store(model, translation, result, call.options.get("gap", Options.gap))
    return model.value


def _own_options(keywords: dict[str, Any]) -> dict[str, Any]:
    if (solver := keywords.pop("solver", None)) is not None and str(solver).lower() != "boxhull":
        raise InputError(f'solver={solver!r} and method="boxhull" ask for two solvers; leave one out')
    for name, reason in _REFUSED.items():
        if keywords.pop(name, None):
            raise InputError(f"Boxhull does not take {name}: {reason}")
    return {name: value for name, value in keywords.items() if name not in _ALWAYS_MET}


def _absolute_gap(options: dict[str, Any], translation: Translation) -> float:
    """Of a norm. The default is that of `solve`, from the coefficients inside the norm."""
    inside = translation.objective
    sizes = abs(np.r_[inside.left.data, inside.left_constant]) * np.sqrt(inside.weight.max(initial=0))
    median = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
    return options.get("absolute_gap", min(MOST_ABSOLUTE_GAP, NEGLIGIBLE * median))


def _store(model: Any, translation: Translation, result: Result, gap: float) -> None:
    """What `Problem.unpack` does, without its recursive passes over the model."""
    from cvxpy.problems.problem import SolverStats
    from cvxpy.reductions.solution import Solution

    status = result.status.value if result.status in ("optimal", "infeasible", "unbounded") else "user_limit"
    if status == "user_limit" and result.x is None:
        status = "infeasible_inaccurate"  # as for Gurobi, since cvxpy takes user_limit to mean that there are values
        logging.getLogger("boxhull").warning(
            "the solve ended as %s before it found a feasible point; there may still be one", result.status.value
        )
    columns, value, values = translation.columns, result.objective, {}
    if result.x is not None:
        x = translation.levels.values(result.x)
        values = {variable.id: columns.value(variable, x) for variable in columns.variables}
    if result.x is not None and translation.problem._squares is None:
        value = translation.outer(translation.objective.value(result.x))
        if status == "optimal" and abs(value - result.objective) > max(gap * abs(value), MOST_ABSOLUTE_GAP):
            status = "optimal_inaccurate"
            logging.getLogger("boxhull").warning(
                "multiplying the objective out changed its value from %g to %g; measure the variables from a nearer origin",
                value, result.objective,
            )  # fmt: skip
    for variable in columns.variables:
        variable.save_value(values.get(variable.id))
    for constraint in model.constraints:
        for dual in constraint.dual_variables:  # which an earlier solver may have left
            dual.save_value(None)
    model._status, model._value, model._solution = status, value, Solution(status, value, values, {}, {})
    model._solver_stats = SolverStats("BOXHULL", result.seconds, None, None, {"result": result})


cp.Problem.register_solve("boxhull", _solve)

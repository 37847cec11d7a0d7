"""Importing this makes `problem.solve(method="boxhull")` work in cvxpy, on objectives that it would call nonconvex."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.inputs.bounds import whole_if_near
from boxhull.inputs.rows import Constraints
from boxhull.interfaces._cvxpy_forms import Forms, cp, flat
from boxhull.options import require_keywords
from boxhull.problem import Problem
from boxhull.solver.solve import solve
from boxhull.support.arrays import Floats

__all__ = ["to_problem"]

_ATTRIBUTES = ("nonneg", "pos", "nonpos", "neg", "boolean", "integer", "bounds")
_SIDES = {"Inequality": (-np.inf, 0), "NonPos": (-np.inf, 0), "NonNeg": (0, np.inf), "Equality": (0, 0), "Zero": (0, 0)}


def to_problem(problem: Any) -> Problem:
    """A cvxpy problem's objective, bounds and linear constraints. Matrices are flattened by columns."""
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    variables = problem.variables()
    lower, upper, integer = np.concatenate([np.zeros((3, 0)), *map(_domain, variables)], axis=1)
    forms = Forms(variables)
    form, n = forms.quadratic(problem.objective.expr), forms.n
    names = [
        variable.name() + (f"[{','.join(map(str, place[::-1]))}]" if place else "")
        for variable in variables
        for place in np.ndindex(variable.shape[::-1])
    ]
    return Problem(
        form[:n, :n], (form + form.T)[[n], :n].toarray()[0], lower, upper, form[n, n],
        "min" if isinstance(problem.objective, cp.Minimize) else "max", integer,
        names if len(set(names)) == n else [f"{name}#{k}" for k, name in enumerate(names)],
        [rows for constraint in problem.constraints for rows in _rows(forms, constraint)],
    )  # fmt: skip


def _domain(variable: Any) -> Floats:
    """Lower bounds, upper bounds and integrality."""
    given = {name: value for name, value in variable.attributes.items() if value is not None and value is not False}
    if foreign := [name for name in given if name not in _ATTRIBUTES]:
        raise InputError(f"the variable {variable.name()} is declared {foreign[0]}, which Boxhull does not take")
    lower, upper = (
        flat(np.broadcast_to(default if limit is None else _dense(limit), variable.shape))
        for limit, default in zip(given.get("bounds", (None, None)), (-np.inf, np.inf), strict=True)
    )
    marks = {name: np.zeros(variable.shape or 1, bool) for name in ("boolean", "integer")}
    for name in marks.keys() & given.keys():
        marks[name][... if given[name] is True else tuple(getattr(variable, f"{name}_idx"))] = True
    boolean, integer = marks["boolean"].ravel("F"), marks["integer"].ravel("F")
    lower = np.where(boolean | bool(given.keys() & {"nonneg", "pos"}), np.maximum(lower, 0), lower)
    upper = np.minimum(upper, 0 if given.keys() & {"nonpos", "neg"} else np.where(boolean, 1, np.inf))
    return np.array([lower, upper, boolean | integer])


def _dense(limit: Any) -> Any:
    value = limit.value if isinstance(limit, cp.Expression) else limit
    return value.toarray() if sp.issparse(value) else value


def _rows(forms: Forms, constraint: Any) -> list[Constraints]:
    kind, name = type(constraint).__name__, f"{constraint!s:.100}"
    bodies = [constraint.expr] if kind in _SIDES else []
    if kind == "Inequality" and type(constraint.args[0]).__name__ in ("abs", "norm_inf"):
        size, limit = constraint.args
        if size.size == 1 or type(size).__name__ == "abs":
            bodies = [size.args[0] - limit, -size.args[0] - limit]
    if not bodies or not all(body.is_affine() for body in bodies):
        raise InputError(f"the constraint {name} is not linear")
    blocks, (low, high) = [], _SIDES[kind]
    for body in bodies:
        matrix = forms.affine(body)
        constant = whole_if_near(matrix[:, [forms.n]].toarray()[:, 0], flat(_constant_size(body)))
        sides = (np.full(len(constant), side) if np.isinf(side) else -constant for side in (low, high))
        blocks.append(Constraints(matrix[:, : forms.n], *sides, [name] * len(constant)))  # type: ignore[call-arg, arg-type]
    return blocks


def _constant_size(expression: Any) -> Any:
    """For each entry of a sum, the sizes of its constant terms added up."""
    if type(expression).__name__ in ("AddExpression", "NegExpression"):
        return sum(map(_constant_size, expression.args), np.zeros(expression.shape))
    return abs(_dense(expression)) if expression.is_constant() else np.zeros(expression.shape)


def _solve(problem: Any, verbose: bool = False, warm_start: bool = False, **options: Any) -> float:
    from cvxpy.problems.problem import SolverStats
    from cvxpy.reductions.solution import Solution

    variables, values = problem.variables(), {}
    if warm_start and variables and all(variable.value is not None for variable in variables):
        options.setdefault("start", np.concatenate([flat(variable.value) for variable in variables]))
    result = solve(to_problem(problem), **require_keywords(options))
    if verbose:
        print(result)
    if result.x is not None:
        first = Forms(variables).first
        values = {one.id: result.x[first[one.id] :][: one.size].reshape(one.shape, order="F") for one in variables}
    status = result.status.value if result.status in ("optimal", "infeasible", "unbounded") else "user_limit"
    problem.unpack(Solution(status, result.objective, values, {}, {}))
    problem._solver_stats = SolverStats("BOXHULL", result.seconds, None, None, {"result": result})
    return problem.value


cp.Problem.register_solve("boxhull", _solve)

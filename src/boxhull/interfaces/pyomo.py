"""Importing this makes `SolverFactory("boxhull")` work, in Pyomo's classic interface and in its new one."""

from __future__ import annotations

import math
from importlib.metadata import version
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.inputs.bounds import whole_if_near
from boxhull.inputs.rows import Constraints
from boxhull.options import require_keywords
from boxhull.problem import Problem
from boxhull.result import Result
from boxhull.solver.solve import solve
from boxhull.support.optional import require

_pyo = require("pyomo.environ", "pyomo")
_base, _config, _factory, _loading, _results, _util = (
    require(f"pyomo.contrib.solver.common.{name}", "pyomo")
    for name in ("base", "config", "factory", "solution_loader", "results", "util")
)
__all__ = ["BoxhullSolver", "to_problem"]

_ENDINGS = {
    "optimal": "convergenceCriteriaSatisfied",
    "time_limit": "maxTimeLimit",
    "memory_limit": "iterationLimit",
    "stalled": "minStepLength",
    "infeasible": "provenInfeasible",
    "unbounded": "unbounded",
    "interrupted": "interrupted",
}


def to_problem(model: Any) -> Problem:
    """The model's active objective and linear constraints, over the variables that are not fixed."""
    return _translate(model)[0]


def _translate(model: Any) -> tuple[Problem, list[Any]]:
    from pyomo.common.collections import ComponentMap
    from pyomo.repn import generate_standard_repn

    for kind in model.collect_ctypes(active=True):
        if kind.__name__ in ("SOSConstraint", "LogicalConstraint", "Disjunction", "Complementarity"):
            name = next(model.component_objects(kind, active=True)).name
            raise InputError(f"{name} is a {kind.__name__}, which Boxhull does not take")
    objectives = list(model.component_data_objects(_pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model must have one active objective, not {len(objectives)}")
    form, index = generate_standard_repn(objectives[0].expr), ComponentMap()
    if form.nonlinear_expr is not None:
        raise InputError(
            f"the objective {objectives[0].name} has a term that is not quadratic: {form.nonlinear_expr!s:.100}"
        )

    def columns(variables: Any) -> list[int]:
        return [index.setdefault(variable, len(index)) for variable in variables]

    linear, pairs = columns(form.linear_vars), [columns(pair[k] for pair in form.quadratic_vars) for k in (0, 1)]
    start, column, value, sides, names = [0], [], list[float](), [], []
    for row in model.component_data_objects(_pyo.Constraint, active=True):
        body = generate_standard_repn(row.body)
        if not body.is_linear() and not body.is_constant():
            raise InputError(f"the constraint {row.name} is not linear")
        column += columns(body.linear_vars)
        value += map(float, body.linear_coefs)
        start.append(len(column))
        sides.append([limit - body.constant for limit in _limits(row)])
        if len(body.linear_vars) < 2 and (size := _constant_size(row.body)):
            sides[-1] = whole_if_near(np.array(sides[-1]), size).tolist()
        names.append(row.name)
    variables, n = list(index), len(index)
    for variable in variables:
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"the domain of {variable.name} is neither an interval nor a range of integers")
    a = sp.csr_array((value, column, start), shape=(len(names), n), dtype=float)
    return Problem(
        sp.coo_array((list(map(float, form.quadratic_coefs)), tuple(pairs)), shape=(n, n), dtype=float),
        [*map(float, form.linear_coefs), *[0.0] * (n - len(linear))],
        [_limits(variable)[0] for variable in variables],
        [_limits(variable)[1] for variable in variables],
        constant=float(form.constant),
        sense="min" if objectives[0].is_minimizing() else "max",
        integrality=[variable.is_integer() for variable in variables],
        names=[variable.name for variable in variables],
        constraints=Constraints(a, [low for low, _ in sides], [high for _, high in sides], names) if names else None,
    ), variables


def _constant_size(expression: Any) -> float:
    """The sizes of the fixed terms of a linear expression, added up."""
    if not hasattr(expression, "args") and _pyo.is_fixed(expression):
        return abs(float(_pyo.value(expression)))
    sizes = [_constant_size(argument) for argument in getattr(expression, "args", ())]
    kind = type(expression).__name__
    if "Sum" in kind or "Linear" in kind or "Negation" in kind or expression.is_named_expression_type():
        return sum(sizes)
    if "Product" in kind or "Monomial" in kind:
        return math.prod(sizes)
    return abs(float(_pyo.value(expression))) if _pyo.is_fixed(expression) else 0.0


def _limits(component: Any) -> tuple[float, float]:
    return float(-math.inf if component.lb is None else component.lb), float(
        math.inf if component.ub is None else component.ub
    )


class _Loader(_loading.SolutionLoader):  # type: ignore[name-defined]
    def __init__(self, model: Any, variables: list[Any], result: Result) -> None:
        self._pyomo_model, self._variables, self._x = model, variables, result.x

    def get_number_of_solutions(self) -> int:
        return int(self._x is not None)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        from pyomo.common.collections import ComponentMap

        if self._x is None:
            raise _util.NoSolutionError
        values = ComponentMap(zip(self._variables, self._x.tolist(), strict=True))
        return (
            values if vars_to_load is None else ComponentMap((variable, values[variable]) for variable in vars_to_load)
        )

    def load_import_suffixes(self) -> None:
        """A global optimum of a nonconvex problem has no duals to give."""


class BoxhullSolver(_base.SolverBase):  # type: ignore[name-defined]
    """Takes `time_limit`, `threads`, `rel_gap` and `abs_gap`, and any keyword of `solve` as a solver option."""

    CONFIG = _config.BranchAndBoundConfig()

    def available(self) -> Any:
        return _base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, version("boxhull").split(".")[:3]))

    def solve(self, model: Any, **keywords: Any) -> Any:
        config = self.config(value=keywords, preserve_implicit=True)
        shared = {
            "time_limit": config.time_limit,
            "threads": config.threads,
            "gap": config.rel_gap,
            "absolute_gap": config.abs_gap,
        }
        options = {name: value for name, value in shared.items() if value is not None} | dict(
            config.solver_options.items()
        )
        problem, variables = _translate(model)
        result, answer = solve(problem, **require_keywords(options)), _results.Results()
        if config.tee:
            print(result)
        found = "noSolution" if result.x is None else "feasible"
        if result.status == "optimal":
            found = "optimal"
        answer.termination_condition = _results.TerminationCondition[_ENDINGS[result.status]]
        answer.solution_status = _results.SolutionStatus[found]
        answer.incumbent_objective = None if result.x is None else result.objective
        answer.objective_bound, answer.solution_loader = result.bound, _Loader(model, variables, result)
        answer.solver_name, answer.solver_version, answer.solver_config = "boxhull", self.version(), config
        answer.timing_info.wall_time = result.seconds
        if config.raise_exception_on_nonoptimal_result and result.status != "optimal":
            raise _util.NoOptimalSolutionError
        if config.load_solutions and result.x is not None:
            answer.solution_loader.load_vars()
        return answer


_factory.SolverFactory.register("boxhull", doc="Global optima of box-constrained quadratic programs")(BoxhullSolver)

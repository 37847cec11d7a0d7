"""A model's active objective and linear constraints as a `Problem`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.inputs.rounded_rows import forgiven
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem
from boxhull.support.optional import require

pyo = require("pyomo.environ", "pyomo")
_repn, _util, _visitor = (require(f"pyomo.{name}", "pyomo") for name in ("repn", "repn.util", "core.expr.visitor"))

_TAKEN = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Param, pyo.Expression, pyo.Suffix}
_TAKEN |= {pyo.Set, pyo.RangeSet, pyo.ExternalFunction, require("pyomo.network", "pyomo").Port}
"""Any other kind of component that is active says something that the problem would lack."""
_UNDISCRETISED = ("DerivativeVar", "Integral")
"""These are never active, and become a Var and an Expression once the model is discretised."""
_ADDITIONS = 8
"""The room for rounding covers this many. A longer sum counts as that much larger."""


class Translation(NamedTuple):
    problem: Problem
    variables: list[Any]
    constraints: list[Any]
    rows: Constraints
    """One for each constraint, also for those that the problem holds as bounds."""


def translate(model: Any) -> Translation:
    _require_taken(model)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model must have one active objective, not {len(objectives)}")
    objective, constraints = objectives[0], list(model.component_data_objects(pyo.Constraint, active=True))
    index, variables = dict[int, int](), list[Any]()

    def columns(found: Any) -> list[int]:
        for variable in (found := list(found)):
            if index.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return [index[id(variable)] for variable in found]

    with _reading("objective", objective):
        form = _repn.generate_standard_repn(objective.expr)
    if form.nonlinear_expr is not None:
        raise InputError(
            f"the objective {objective.name} has a term that is not quadratic: {form.nonlinear_expr!s:.100}"
        )
    linear, pairs = columns(form.linear_vars), [columns(pair[k] for pair in form.quadratic_vars) for k in (0, 1)]
    start, column, value, sides = [0], [], list[float](), []
    for constraint in constraints:
        body, limits = _row(constraint)
        column += columns(body.linear_vars)
        value += map(float, body.linear_coefs)
        start.append(len(column))
        sides.append(limits)
    # A variable whose coefficients are all 0 needs a value too, or its expression cannot be evaluated.
    for expression in (objective.expr, *(constraint.body for constraint in constraints)):
        columns(_visitor.identify_variables(expression, include_fixed=False))

    n, names = len(variables), [constraint.name for constraint in constraints]
    lower, upper, integer = np.reshape([_domain(variable) for variable in variables], (n, 3)).T
    a = sp.csr_array((value, column, start), shape=(len(names), n), dtype=float)
    low, high, size = np.reshape(sides, (len(names), 3)).T
    rows = forgiven(Constraints(a, low, high, names), size, lower, upper, integer != 0)
    problem = Problem(
        sp.coo_array((list(map(float, form.quadratic_coefs)), tuple(pairs)), shape=(n, n), dtype=float),
        [*map(float, form.linear_coefs), *[0.0] * (n - len(linear))],
        lower,
        upper,
        constant=float(form.constant),
        sense="min" if objective.is_minimizing() else "max",
        integrality=integer,
        names=[variable.name for variable in variables],
        constraints=rows if names else None,
    )
    return Translation(problem, variables, constraints, rows)


def suffixes(model: Any) -> list[Any]:
    return list(model.component_objects(pyo.Suffix, active=True))


def _require_taken(model: Any) -> None:
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a Pyomo model, but got {type(model).__name__}")
    if hasattr(model, "is_constructed") and not model.is_constructed():
        raise InputError("the model is abstract; solve model.create_instance(data)")
    _, foreign = _util.categorize_valid_components(model, valid=_TAKEN)
    for kind in model.collect_ctypes():
        if kind.__name__ in _UNDISCRETISED:
            foreign[kind] = list(model.component_objects(kind, active=True))
    for kind in sorted(foreign, key=lambda kind: kind.__name__):
        for component in foreign[kind]:
            article = "an" if kind.__name__[0] in "AEIOU" else "a"
            raise InputError(f"{component.name} is {article} {kind.__name__}, which Boxhull does not take")
    for suffix in suffixes(model):
        if suffix.local_name == "sosno" and suffix.export_enabled() and len(suffix):
            raise InputError(f"the suffix {suffix.name} declares special ordered sets, which Boxhull does not take")


@contextmanager
def _reading(kind: str, component: Any) -> Iterator[None]:
    """Pyomo raises these for a parameter or a fixed variable without a value, and the like."""
    try:
        yield
    except RecursionError:
        raise InputError(f"the {kind} {component.name} is nested too deeply; raise sys.setrecursionlimit") from None
    except (ValueError, TypeError, ArithmeticError, RuntimeError) as error:
        raise InputError(f"the {kind} {component.name} cannot be evaluated: {error}") from error


def _row(constraint: Any) -> tuple[Any, list[float]]:
    """The body; and its two sides, less its constants, with the size of those."""
    with _reading("constraint", constraint):
        body = _repn.generate_standard_repn(constraint.body)
        sides = [limit - float(body.constant) for limit in _limits(constraint)]
        linear = body.is_linear() or body.is_constant()
        size = abs(float(body.constant))
        if linear and (size or len(body.linear_vars) < 2):
            size = max(size, _constant_size(constraint.body))
    if not linear:
        raise InputError(f"the constraint {constraint.name} is not linear")
    return body, [*sides, size]


def _domain(variable: Any) -> tuple[float, float, bool]:
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"the domain of {variable.name} is neither an interval nor a range of integers")
    with _reading("variable", variable):
        return *_limits(variable), variable.is_integer()


def _constant_size(expression: Any) -> float:
    """The sizes of the fixed terms of a linear expression, added up."""
    if not hasattr(expression, "args"):
        return abs(float(pyo.value(expression))) if pyo.is_fixed(expression) else 0.0
    sizes, kind = map(_constant_size, expression.args), type(expression).__name__
    if "Sum" in kind or "Linear" in kind or "Negation" in kind or expression.is_named_expression_type():
        return sum(sizes) * max(1, len(expression.args) / _ADDITIONS)
    if "Product" in kind or "Monomial" in kind:
        return math.prod(sizes)
    return abs(float(pyo.value(expression))) if pyo.is_fixed(expression) else 0.0


def _limits(component: Any) -> tuple[float, float]:
    low, high = component.lb, component.ub
    return float(-math.inf if low is None else low), float(math.inf if high is None else high)

"""A whole model as a `Problem`, and the way back from its points and values."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from boxhull.errors import InputError
from boxhull.fitting import least_squares
from boxhull.interfaces._cvxpy.arrays import as_form
from boxhull.interfaces._cvxpy.atoms import Translator
from boxhull.interfaces._cvxpy.constraints import restrict
from boxhull.interfaces._cvxpy.graph import cp, variables_of
from boxhull.interfaces._cvxpy.levels import Levels
from boxhull.interfaces._cvxpy.objective import Factored
from boxhull.interfaces._cvxpy.reductions import Reduction
from boxhull.interfaces._cvxpy.variables import Columns
from boxhull.problem import Problem
from boxhull.result import Progress, Result

_Report = TypeVar("_Report", Result, Progress)


class Translation:
    """The model's objective is `sign` times the problem's, or times the root of that if it `is_norm`.

    Args:
        same_objective: Whether the problem must have the model's own objective.
    """

    def __init__(self, model: Any, *, same_objective: bool) -> None:
        goal = model.objective.expr
        self.columns = columns = Columns(variables_of([goal, *(a for one in model.constraints for a in one.args)]))
        self.sign, self.is_norm = 1.0, False
        translator, names = Translator(columns), columns.names()
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            item = translator.item(goal)
            if isinstance(item, Reduction) and item.euclidean:
                if same_objective:
                    raise InputError("the objective is a norm, which no Problem can hold: square it, or call solve")
                self.sign, self.is_norm = math.copysign(1, item.factor[0]), True
                item = translator.squares(item, goal)
            self.objective = Factored.of(as_form(item), translator.products)
            rows, values = restrict(model.constraints, translator, columns)
            self.levels = Levels(values, columns, names)
            if self.levels.moved:
                self.objective = self.objective.substituted(self.levels.origin, self.levels.step)
            if not _are_distinct(names, columns):
                names = [f"{name}#{k}" for k, name in enumerate(names)]
            box = {"lb": columns.lower, "ub": columns.upper, "integrality": columns.integer, "names": names}
            minimise = isinstance(model.objective, cp.Minimize) == (self.sign > 0)
            self.problem = self._problem(box | {"constraints": self.levels.rows(rows)}, minimise, same_objective)

    def _problem(self, box: dict[str, Any], minimise: bool, same_objective: bool) -> Problem:
        lowered = self.objective if minimise else self.objective.negated()
        if (minimise or not same_objective) and (fit := lowered.as_fit()):
            with suppress(InputError):  # a column too faint to square; any other fault is found again below
                problem = least_squares(*fit, **box)
                self.objective, self.sign = lowered, self.sign if minimise else -self.sign
                return problem
        q, c, constant = self.objective.expanded()
        return Problem(q, c, constant=constant, sense="min" if minimise else "max", **box)

    def outer(self, value: float) -> float:
        """The model's value for one of the problem's."""
        if self.is_norm and math.isfinite(value):
            value = math.sqrt(max(value, 0.0))
        return self.sign * value + 0.0

    def reported(self, report: _Report) -> _Report:
        objective, bound, gap = self.outer(report.objective), self.outer(report.bound), report.gap
        if self.is_norm and gap and math.isfinite(objective):
            gap = abs(objective - bound) / abs(objective) if objective else math.inf
        return replace(report, objective=objective, bound=bound, gap=gap)


def _are_distinct(names: list[str], columns: Columns) -> bool:
    """Plain, distinct stems settle it without a pass over the entries."""
    stems = [variable.name() for variable in columns.variables]
    if len(set(stems)) == len(stems) and not any("[" in stem or "." in stem for stem in stems):
        return True
    return len(set(names)) == len(names)

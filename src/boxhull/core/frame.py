"""Recentring. Allowances for rounding grow with the size of the terms, so the terms are made small."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.evaluation.compensated import Expansion, Rows, expand_quadratic, negated
from boxhull.evaluation.squares import Squares
from boxhull.support.arrays import Floats, Ints, are_whole

_FAR = 8
"""A range is worth shifting if it lies this many of its own lengths away from 0."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The function that is minimised, in the data that it was given in. It is the user's times `scale`, less `constant`."""

    model: Model
    squares: Squares | None = None
    """For a fit: the function itself, of which the model is the rounded expansion."""
    scale: float = 1.0
    constant: float = 0.0

    def at(self, x: Floats) -> Expansion:
        model, scale = self.model, self.scale
        if self.squares is None:
            if not x.any():
                return Expansion((), 0.0, model.linear, np.zeros(model.n))
            return expand_quadratic(Rows(*model[:3]), 1.0, model.diagonal, model.linear, x)
        value, error, gradient, gradient_error = self.squares.expand(x)
        terms, underflow = (*(scale * term for term in value), -self.constant), 1e-322 * (scale < 1)
        return Expansion(terms, scale * error + underflow, scale * gradient, scale * gradient_error + underflow)

    @property
    def gram_error(self) -> float:
        return 0.0 if self.squares is None else self.squares.gram_error

    @cached_property
    def whole(self) -> bool:
        """Whether the data are whole numbers of moderate size, which no rounding has touched."""
        return are_whole(self.model.linear, self.model.lower[~self.model.free]) and self.whole_matrix

    @cached_property
    def whole_matrix(self) -> bool:
        """Whether Q is. Then the slope along a flat direction is the same everywhere, and only c's rounding changes it."""
        return self.squares is None and are_whole(self.model.diagonal, self.model.weight)


class Frame(NamedTuple):
    """Some variables as steps d from a point, with the others held there: f(point + d) = f(point) + model(d)."""

    objective: Objective
    box: Model
    """The variables `index` with their bounds as given. Its linear terms are not used."""
    index: Ints  # type: ignore[assignment]
    point: Floats
    expansion: Expansion
    model: Model

    @staticmethod
    def at(objective: Objective, box: Model, index: Ints, point: Floats, expansion: Expansion | None = None) -> Frame:
        """The point must be whole where a variable is. The model's box is rounded outward."""
        expansion, origin = expansion or objective.at(point), point[index]
        model = box._replace(linear=expansion.gradient[index])
        if origin.any():
            model = model._replace(lower=_less(box.lower, origin), upper=0.0 - _less(-box.upper, -origin))
        return Frame(objective, box, index, point, expansion, model)

    @staticmethod
    def of(model: Model) -> Frame:
        """For a model that is itself the objective."""
        return Frame.at(Objective(model), model, np.arange(model.n), np.zeros(model.n))

    @property
    def origin(self) -> Floats:
        return self.point[self.index]

    @property
    def slope_error(self) -> Floats:
        return self.expansion.gradient_error[self.index]

    def error(self) -> float:
        """The most by which the model can be off anywhere in its box."""
        slope, gram, error = self.slope_error, self.objective.gram_error, self.expansion.error
        if gram or slope.any():
            with np.errstate(all="ignore"):
                max_abs = self.model.max_abs
                error += 1.01 * float(np.nansum(max_abs * (slope + (gram and gram * self.model.diagonal * max_abs))))
        return error

    def value(self, step: Floats) -> float:
        """The objective's change, free of cancellation: a far point must not pass for a better one by its rounding."""
        fit, scale = self.objective.squares, self.objective.scale
        if fit is None or not step.any():
            return math.fsum(Objective(self.model).at(step).value)
        terms = [scale * term for term in fit.expand(self.point_with(self.place(step)), gradient=False).value]
        return math.fsum([*terms, -self.objective.constant, *negated(self.expansion.value)])

    def place(self, step: Floats) -> Floats:
        """The variables' own values. A step to an end of the model's box lands on that bound exactly."""
        box, model, origin = self.box, self.model, self.origin
        if not origin.any():
            return step
        return np.where(
            step <= model.lower, box.lower, np.where(step >= model.upper, box.upper, box.clip(origin + step))
        )

    def step_to(self, x: Floats) -> Floats:
        return self.model.clip(x - self.origin)

    def point_with(self, x: Floats) -> Floats:
        """All of the objective's variables, with the frame's own at x."""
        point = self.point.copy()
        point[self.index] = x
        return point

    def moved(self, x: Floats) -> Frame:
        return Frame.at(self.objective, self.box, self.index, self.point_with(x))

    def within(self, box: Model) -> Frame:
        """The same origin for the same variables, with other bounds or kinds."""
        return Frame.at(self.objective, box, self.index, self.point, self.expansion)


def first_origin(box: Model) -> Floats:
    """Each fixed variable's value, the near end of each range that is far from 0, and otherwise 0."""
    nearest = box.clip(np.zeros(box.n))
    return np.where(box.radius <= abs(nearest) / (2 * _FAR), nearest, 0.0)


def _less(a: Floats, b: Floats) -> Floats:
    """a - b, rounded down."""
    with np.errstate(invalid="ignore", over="ignore"):
        difference = a - b
        back = difference - a
        return np.where((a - (difference - back)) - (b + back) < 0, np.nextafter(difference, -np.inf), difference)

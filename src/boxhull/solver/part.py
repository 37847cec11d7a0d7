"""A piece of the problem that one method works on, with the best that is known of it so far."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from boxhull._arrays import Floats
from boxhull._extras import NO_EXTRAS, Extras
from boxhull._model import ROUNDOFF, Model


class Part:
    """Methods record progress here as they go, so that whatever stops them finds a point and a valid bound."""

    def __init__(self, model: Model, x: Floats, extras: Extras = NO_EXTRAS) -> None:
        self.model, self.extras = model, extras
        self.x = x
        self.value = model.value(x) + extras.value(x)
        self.bound = -math.inf
        self.method = "presolve"
        self.tolerance: Callable[[], float] = lambda: 0.0
        """How far below `value` the bound may stay. It moves with the objective of the whole problem."""

    def offer(self, x: Floats) -> bool:
        """Take a feasible point unless it is worse, and say whether it is better."""
        value = self.model.value(x) + self.extras.value(x)
        better = value < self.value
        if value <= self.value + 4 * ROUNDOFF * abs(self.value):  # a later point is the more polished one
            self.x, self.value = x, value
        return better

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))

    @property
    def shortfall(self) -> float:
        return max(self.value - self.bound, 0.0)

    @property
    def closed(self) -> bool:
        return self.shortfall <= self.tolerance()

    def prove_floor(self) -> None:
        """Give the part a finite bound, if it has none and its box is finite."""
        if self.bound == -math.inf and np.isfinite(self.model.reach).all():
            self.prove(floor(self.model) + self.extras.floor(self.model))


def rounding_weights(model: Model) -> Floats:
    """For each variable, the relative error that summing its terms, and then all variables' sums, can make."""
    return ROUNDOFF * (model.degree + 48.0)


def floor(model: Model) -> float:
    """A bound in one pass: about the centre m, f(m + d) = f(m) + g'd + d'Qd, and each term is bounded alone."""
    centre, radius = model.lower / 2 + model.upper / 2, model.upper / 2 - model.lower / 2
    slope = abs(2 * model.diagonal * centre + model.linear + model.pull(centre))
    with np.errstate(all="ignore"):
        step = np.where(model.plus | model.many_valued, np.fmin(slope / (2 * model.diagonal), radius), radius)
    fall = step * (model.diagonal * step - slope) - 0.5 * radius * model.weigh(radius)
    return model.value(centre) + float(fall.sum() - 8 * (rounding_weights(model) * model.sizes()).sum())


def start_point(model: Model) -> Floats:
    """The point of the box nearest to 0."""
    return np.minimum(np.maximum(0.0, model.lower), model.upper)

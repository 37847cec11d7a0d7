"""A piece of the problem that one method works on, with the best that is known of it so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boxhull._arrays import Floats, Ints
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


class Face(NamedTuple):
    """A model without its fixed variables."""

    keep: Ints
    model: Model
    offset: float
    """What the fixed variables' own terms add."""
    error: float
    """A bound, over the box, on the rounding in `offset` and in the linear terms that took in fixed neighbours."""
    absorbed: Floats
    """The linear terms' share of `error`, for each variable of the box."""

    @staticmethod
    def of(box: Model) -> Face:
        keep = np.flatnonzero(box.free)
        if len(keep) == box.n:
            return Face(keep, box, 0.0, 0.0, np.zeros(box.n))
        held, absorbed = np.where(box.free, 0, box.lower), absorption_errors(box)
        error = float(absorbed.sum()) + value_error(box, held)
        return Face(keep, box.restrict(keep, held), box.value(held), error, absorbed)


def absorption_errors(box: Model) -> Floats:
    """For each variable, the most effect of the rounding made when its linear term takes in its fixed neighbours."""
    held = box.weigh(np.where(box.free, 0, box.reach))
    sizes = np.where(box.free & (held > 0), held + abs(box.linear), 0) * box.reach
    return rounding_weights(box) * sizes


def value_error(model: Model, x: Floats) -> float:
    """A bound on the rounding in `model.value(x)`."""
    return float((rounding_weights(model) * model.magnitudes(x)).sum())


def box_error(model: Model) -> float:
    """Like `value_error`, for any point of the box and with each edge counted at both its ends."""
    return float((rounding_weights(model) * model.sizes()).sum())


def rounding_weights(model: Model) -> Floats:
    """For each variable, the relative error that summing its terms, and then all variables' sums, can make."""
    return ROUNDOFF * (model.degree + 48.0)


def floor(model: Model) -> float:
    """A bound in one pass: about the centre m, f(m + d) = f(m) + g'd + d'Qd, and each term is bounded alone."""
    centre, radius = model.centre, model.radius
    slope = abs(model.gradient(centre))
    with np.errstate(all="ignore"):
        step = np.where(model.inner, np.fmin(slope / (2 * model.diagonal), radius), radius)
    fall = step * (model.diagonal * step - slope) - 0.5 * radius * model.weigh(radius)
    return model.value(centre) + (float(fall.sum()) - 8 * box_error(model))


def start_point(model: Model) -> Floats:
    """The point of the box nearest to 0."""
    return model.clip(np.zeros(model.n))

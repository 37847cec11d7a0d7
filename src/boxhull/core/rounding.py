"""Bounds on the rounding in a model's sums."""

from __future__ import annotations

from boxhull.core.model import Model
from boxhull.support.arrays import ROUNDOFF, Floats


def rounding_weights(model: Model) -> Floats:
    """For each variable, the relative error that summing its terms, and then all variables' sums, can make."""
    return ROUNDOFF * (model.degree + 48.0)


def value_error(model: Model, x: Floats) -> float:
    """A bound on the rounding in `model.value(x)`."""
    return float((rounding_weights(model) * model.magnitudes(x)).sum())


def box_error(model: Model) -> float:
    """Like `value_error`, for any point of the box and with each edge counted at both its ends."""
    return float((rounding_weights(model) * model.box_magnitudes()).sum())

"""The interval bound: weak, but any finite box has it at once."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.support.arrays import Bools


def interval_bound(model: Model) -> float:
    """A bound in one pass: about the centre m, f(m + d) = f(m) + g'd + d'Qd, and each term is bounded alone."""
    centre, radius = model.centre, model.radius
    slope = abs(model.gradient(centre))
    with np.errstate(all="ignore"):
        step = np.where(model.multivalued, np.fmin(slope / (2 * model.diagonal), radius), radius)
    decrease = step * (model.diagonal * step - slope) - 0.5 * radius * model.abs_neighbour_sum(radius)
    return model.value(centre) + (float(decrease.sum()) - 8 * box_error(model))


def in_range(model: Model) -> Bools:
    """The variables whose ranges and terms can be squared."""
    with np.errstate(all="ignore"):
        return (model.max_abs <= 1e150) & (model.sizes() < 1e150)

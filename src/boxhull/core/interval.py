"""The interval bound, which is weak but is there at once; and the finite box that it and most methods need."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Ints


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
        return (model.max_abs <= 1e150) & (model.box_magnitudes() < 1e150)


def require_finite(problem: Problem, box: Model, index: Ints) -> None:
    """`box` is over the problem's variables `index`."""
    if (fine := in_range(box)).all():
        return
    chosen, infinite = np.zeros(problem.n, bool), box.infinite
    chosen[index] = infinite if infinite.any() else ~fine
    if infinite.any():
        ray = ", and no ray shows the problem to be unbounded" * (problem._squares is None)
        raise InputError(f"no finite bounds follow for {problem._listing(chosen)}{ray}; give them bounds")
    raise InputError(f"the range or the terms of {problem._listing(chosen)} pass 1e150; rescale the problem")

"""The interval bound, which is weak but is there at once; and the finite box that it and most methods need."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model, start_point
from boxhull.core.rounding import box_error
from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Ints

_LARGEST = 1e150
"""The size up to which ranges and terms can be squared."""
_SURELY_SMALL = 1e50
"""That of a point whose terms can, once the objective is scaled."""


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
        return (model.max_abs <= _LARGEST) & (model.box_magnitudes() < _LARGEST)


def require_near(problem: Problem, model: Model) -> None:
    """Refuse a box if even its point nearest to 0 is too far out."""
    nearest = start_point(model)
    if abs(nearest).max(initial=0) > _SURELY_SMALL:
        with np.errstate(all="ignore"):
            fine = (abs(nearest) <= _LARGEST) & (model.magnitudes(nearest) < _LARGEST)
        if not fine.all():
            raise too_far(problem, ~fine)


def without_far_ends(problem: Problem, model: Model) -> Model:
    """With infinity for the bounds that stand in for it and would overflow. It is a relaxation, so its bounds hold."""
    below, above = far_ends(problem)
    return model._replace(lower=np.where(below, -np.inf, model.lower), upper=np.where(above, np.inf, model.upper))


def far_ends(problem: Problem) -> tuple[Bools, Bools]:
    """The lower and the upper bounds that are finite, and would overflow."""
    return np.isfinite(problem.lb) & (problem.lb < -_LARGEST), np.isfinite(problem.ub) & (problem.ub > _LARGEST)


def too_far(problem: Problem, chosen: Bools) -> InputError:
    return InputError(f"the range or the terms of {problem._listing(chosen)} pass 1e150; rescale the problem")


def require_finite(problem: Problem, box: Model, index: Ints) -> None:
    """`box` is over the problem's variables `index`."""
    if (fine := in_range(box)).all():
        return
    chosen, infinite = np.zeros(problem.n, bool), box.infinite & (np.isinf(problem.lb) | np.isinf(problem.ub))[index]
    chosen[index] = infinite if infinite.any() else ~fine
    if infinite.any():
        ray = ", and no ray shows the problem to be unbounded" * (problem._squares is None)
        raise InputError(f"no finite bounds follow for {problem._listing(chosen)}{ray}; give them bounds")
    raise too_far(problem, chosen)

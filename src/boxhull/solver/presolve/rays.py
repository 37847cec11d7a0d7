"""Rays along which the objective falls without end, in the data as given and in any that differ only by rounding."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NoReturn

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.core.frame import Frame, Objective
from boxhull.core.model import Model, start_point
from boxhull.core.rounding import rounding_weights
from boxhull.evaluation.compensated import Rows, expand_quadratic
from boxhull.result import Status
from boxhull.solver.heuristics.annealing import good_point
from boxhull.structure.curvature import flatness
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, owners
from boxhull.support.threads import in_own_thread

Minimiser = Callable[[Model], Floats]
EXACT = 1e-24
"""Relative curvature below this is put down to the rounding of the ray, and not to the data."""
_SMALL_WHOLE = 1e9
"""Whole numbers past this size easily make a true curvature that small."""


@dataclass
class Rays:
    """Of a box of the objective's model, over the variables `index`."""

    box: Model
    objective: Objective
    index: Ints
    flattened: bool = False
    """Whether the last ray that was found has curvature of rounding size, which counts as zero."""

    def stop(self) -> NoReturn:
        if self.flattened:
            note_flat_ray()
        raise Stop(Status.UNBOUNDED)

    @staticmethod
    def of(frame: Frame) -> Rays:
        """Of the frame's variables, with the others held at its point."""
        lower, upper = frame.point_with(frame.box.lower), frame.point_with(frame.box.upper)
        return Rays(frame.objective.model._replace(lower=lower, upper=upper), frame.objective, frame.index)

    def downhill_near(self, guess: Floats) -> Floats | None:
        """A simple ray near the guess that leads down, or the guess. Integers follow a ray to within a bounded distance."""
        ray = np.zeros(self.box.n)
        for simple in simple_rays(guess):
            ray[self.index] = simple
            if self._is_unbounded(ray):
                return simple
        return None

    def _is_unbounded(self, ray: Floats) -> bool:
        box, whole, size = self.box, self.objective.whole, abs(ray)
        curve, image = curvature_along(box, ray)
        squares, products = float(abs(box.diagonal) @ ray**2), float(size @ box.abs_neighbour_sum(size))
        exact = abs(curve) <= EXACT * (squares + products)
        hidden = EXACT * (squares + products) if whole else flatness(box) * squares + 4 * ROUNDOFF * products
        if abs(curve) > hidden:
            return curve < -100 * hidden  # a long sum rounds by more than `hidden`
        if whole and curve > 0 and squares > _SMALL_WHOLE * float(ray @ ray):
            return False
        if exact:
            hidden = max(abs(curve), ROUNDOFF**2 * (squares + products))
        # The ray is flat, so its slope is linear in the point. A semidefinite form has image² <= 4·curve·q_jj.
        real = (image**2 > 400 * hidden * abs(box.diagonal)) & (
            abs(image) > 100 * ROUNDOFF * box.abs_neighbour_sum(size)
        )
        point = np.where(real, np.where(image > 0, box.lower, box.upper), start_point(box))
        if np.isinf(point).any():
            return True
        slope = float(box.linear @ ray + image @ point)
        from_c_alone = self.objective.whole_matrix and not image.any()
        terms = float(size @ (abs(box.linear) if from_c_alone else box.slope_sizes(point)))
        # A sum of squares ‖Ax - b‖² slopes by at most 2·‖b‖·√curve, and its curvature may be all that is hidden.
        depth = max(abs(self.objective.constant), terms**2 / squares if squares else 0.0)
        sure = slope < -max(flatness(box) * terms, 20 * math.sqrt(hidden * depth) if squares else 0.0)
        self.flattened = sure and (not exact or (curve > 0 and not whole))
        return sure


def note_flat_ray() -> None:
    logging.getLogger("boxhull").warning("Q is singular to within rounding, so its least curvature counts as zero")


def simple_rays(guess: Floats) -> Iterator[Floats]:
    """Directions near the guess whose entries have small denominators, and then the guess's own."""
    if not guess.any():
        return
    values, place = np.unique(guess / abs(guess).max(), return_inverse=True)
    for most in (10**3, 10**6):
        simple = [Fraction(value).limit_denominator(most) for value in values.tolist()]
        common = math.lcm(*(value.denominator for value in simple[:50]))
        common = common if common < 2**40 else 1  # so that a simple ray is whole, and exact
        yield np.array([float(common * value) for value in simple])[place]
    yield values[place]


def cone_of(box: Model) -> Model:
    """The quadratic form over the box's rays, with entries of at most 1."""
    low, high = -1.0 * np.isinf(box.lower) + 0.0, 1.0 * np.isinf(box.upper)
    return box._replace(linear=np.zeros(box.n), lower=low, upper=high, integer=np.zeros(box.n, bool))


def has_unbounded_axis(box: Model) -> bool:
    least, most, error = slope_range(box)
    downhill = ((box.upper == np.inf) & (least < -error)) | ((box.lower == -np.inf) & (most > error))
    return bool((box.infinite & ((box.diagonal < 0) | ((box.diagonal == 0) & downhill))).any())


def seek_ray(box: Model, objective: Objective, control: Control) -> None:
    """Raise `Stop` with `unbounded` if a ray is found in a box of the objective's model."""
    guesses = _guesses(box, partial(good_point, control=control), control)
    rays = Rays(box, objective, np.arange(box.n))
    if has_unbounded_axis(box) or any(rays.downhill_near(guess) is not None for guess in guesses):
        rays.stop()


def curvature_along(model: Model, direction: Floats) -> tuple[float, Floats]:
    """d'Qd and 2·Qd, free of cancellation."""
    expansion = expand_quadratic(Rows(*model[:3]), 1.0, model.diagonal, np.zeros(model.n), direction)
    return math.fsum(expansion.value), expansion.gradient


def slope_range(box: Model) -> tuple[Floats, Floats, Floats]:
    """The least and greatest of linear + neighbour_sum over the box, and a bound on the rounding in either."""
    owner, ends = owners(box.start), box.weight * np.array([box.lower, box.upper])[:, box.neighbour]
    size = np.bincount(owner, np.where(np.isinf(ends), 0, abs(ends)).max(axis=0), box.n) + abs(box.linear)
    least, most = (box.linear + np.bincount(owner, end, box.n) for end in (ends.min(axis=0), ends.max(axis=0)))
    return least, most, rounding_weights(box) * size


def _guesses(box: Model, minimise: Minimiser, control: Control) -> Iterator[Floats]:
    """The direction that curves down most, then flat ones that slope down."""
    from scipy.optimize import linprog  # late, for start-up

    infinite = box.infinite
    index, ray = np.flatnonzero(infinite), np.zeros(box.n)
    block = box.restrict(index, ray)
    cone = cone_of(block)
    low, high = cone.lower, cone.upper
    ray[index] = minimise(cone)
    yield ray
    form = block.sparse_hessian()
    form = form / (abs(form).max() or 1)
    at, (least, most, _) = start_point(box), slope_range(_pin(box))
    one_sided = sp.diags_array(low + high) @ form
    for slope in (box.gradient(at), least, most):
        # A flat ray has Qd = 0, or else Qd points into the cone and vanishes wherever d does not.
        for rows in ({"A_eq": form, "b_eq": 0 * low}, {"A_ub": one_sided, "b_ub": 0 * low}):
            control.check("rays")
            cost, options = slope[index] / (abs(slope[index]).max() or 1), {"time_limit": min(control.remaining(), 10)}
            found = in_own_thread(partial(linprog, cost, bounds=np.c_[low, high], options=options, **rows)).x
            if found is not None:
                ray[index] = np.clip(found, low, high)
                yield ray
    # Rays along a face of the cone show in where the minimiser goes as the box grows.
    largest = abs(np.r_[box.weight, box.diagonal]).max()
    size = 1e3 * (1 + abs(box.linear).max() / largest + np.where(infinite, abs(at), box.max_abs).max())
    near, far = (minimise(_pin(box, np.ceil(times * size))) for times in (1, 2))
    ray[index] = np.clip((far - near)[index] / np.ceil(size), low, high)
    yield ray


def _pin(box: Model, room: float = 0.0) -> Model:
    """The box with each infinite side cut off at `room` from its point nearest to 0."""
    loose, at = box.infinite, start_point(box)
    lower, upper = np.maximum(box.lower, at - room), np.minimum(box.upper, at + room)
    return box._replace(lower=np.where(loose, lower, box.lower), upper=np.where(loose, upper, box.upper))

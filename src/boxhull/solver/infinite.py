"""Infinite bounds that presolve has left: derive finite ones, or find a ray, or refuse."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from boxhull._arrays import Bools, Floats, owners
from boxhull._control import Control, Stop
from boxhull._model import Model
from boxhull.result import Status
from boxhull.solver.curvature import Curvature
from boxhull.solver.part import rounding_weights, start_point
from boxhull.solver.presolve import tighten
from boxhull.structure.ordering import factor_order
from boxhull.structure.tree import components

Minimiser = Callable[[Model], Floats]


def endless(model: Model) -> Bools:
    return np.isinf(model.reach)


def confine(box: Model, minimise: Minimiser, control: Control) -> Model:
    """A smaller box with the same optimum, finite if that could be shown. `minimise` gives good points of finite models.

    Raises:
        Stop: With `unbounded`.
    """
    idle = endless(box) & (box.degree == 0) & (box.diagonal == 0) & (box.linear == 0)
    at = start_point(box)
    box = box._replace(lower=np.where(idle, at, box.lower), upper=np.where(idle, at, box.upper))
    if _axis_falls(box):
        raise Stop(Status.UNBOUNDED)
    if endless(box).any():
        box = tighten(_derive_bounds(box, control))
    if endless(box).any() and (_axis_falls(box) or any(_falls(box, ray) for ray in _rays(box, minimise, control))):
        raise Stop(Status.UNBOUNDED)
    return box


def _slope_range(box: Model) -> tuple[Floats, Floats, Floats]:
    """The least and greatest of linear + pull over the box, and a bound on the rounding in either."""
    owner, ends = owners(box.start), box.weight * np.array([box.lower, box.upper])[:, box.neighbour]
    size = np.bincount(owner, np.where(np.isinf(ends), 0, abs(ends)).max(axis=0), box.n) + abs(box.linear)
    least, most = (box.linear + np.bincount(owner, end, box.n) for end in (ends.min(axis=0), ends.max(axis=0)))
    return least, most, rounding_weights(box) * size


def _axis_falls(box: Model) -> bool:
    least, most, blur = _slope_range(box)
    downhill = ((box.upper == np.inf) & (least < -blur)) | ((box.lower == -np.inf) & (most > blur))
    return bool((endless(box) & ((box.diagonal < 0) | ((box.diagonal == 0) & downhill))).any())


def _derive_bounds(box: Model, control: Control) -> Model:
    """On a block with d'Qd >= Σ μ_i d_i², a step d from a point p of the box with gradient g gains nothing unless
    Σ μ_i d_i² <= Σ |g_i d_i|. By Cauchy-Schwarz each μ_i d_i² is then at most Σ g_j²/μ_j, whatever the others are.
    """
    loose, at = endless(box), start_point(box)
    index = np.flatnonzero(loose)
    block = box.restrict(index, at)
    component, curvature = components(block), np.full(block.n, -np.inf)
    # A product that cannot be negative along the box's rays may be left out of the form.
    side = np.isinf(block.upper) * 1.0 - np.isinf(block.lower)
    harmless = block.weight * side[owners(block.start)] * side[block.neighbour] > 0
    pinned = _pin(box)
    if ordering := factor_order(block, control):
        for weight in [block.weight] + [np.where(harmless, 0, block.weight)] * bool(harmless.any()):
            found = Curvature(ordering.tree(block._replace(weight=weight)), component, control).best(block.diagonal)
            curvature = np.where((np.bincount(component, curvature <= 0) > 0)[component], found, curvature)
            if weight is block.weight:
                whole = np.bincount(component, curvature <= 0) == 0
    else:
        curvature = block.diagonal - block.weigh(np.full(block.n, 0.5 + 1e-9))
        whole = np.ones(component.max() + 1, bool)
    # Leaving products out needs steps that point along the rays, so those blocks step from their finite ends.
    ends = np.where(side > 0, block.lower, np.where(side < 0, block.upper, 0))
    at[index] = pinned.lower[index] = pinned.upper[index] = np.where(whole[component], at[index], ends)
    least, most, blur = _slope_range(pinned)
    own = 2 * box.diagonal * at
    slope = (np.maximum(abs(least + own), abs(most + own)) + blur + 1e-15 * abs(own))[index]
    definite = (np.bincount(component, curvature <= 0) == 0)[component]
    curvature = np.where(definite, curvature, 1)
    radius = np.where(
        definite, 1.01 * np.sqrt(np.bincount(component, slope**2 / curvature)[component] / curvature), np.inf
    )
    radius = np.where(block.integer, np.ceil(radius), radius) + 1e-15 * abs(at[index]) * ~block.integer
    lower, upper = box.lower.copy(), box.upper.copy()
    lower[index], upper[index] = (
        np.maximum(block.lower, at[index] - radius),
        np.minimum(block.upper, at[index] + radius),
    )
    return box._replace(lower=lower, upper=upper)


def _rays(box: Model, minimise: Minimiser, control: Control) -> Iterator[Floats]:
    """Guesses: the direction that curves down most, then flat ones that slope down."""
    from scipy.optimize import linprog

    index, ray = np.flatnonzero(endless(box)), np.zeros(box.n)
    block = box.restrict(index, ray)
    low, high = -1.0 * np.isinf(block.lower) + 0.0, 1.0 * np.isinf(block.upper)
    cone = block._replace(linear=np.zeros(block.n), lower=low, upper=high, integer=np.zeros(block.n, bool))
    ray[index] = minimise(cone)
    yield ray
    form = sp.csr_array((block.weight, block.neighbour, block.start), (block.n, block.n)) + sp.diags_array(
        2 * block.diagonal
    )
    form = form / (abs(form).max() or 1)
    at, (least, most, _) = start_point(box), _slope_range(_pin(box))
    one_sided = sp.diags_array(low + high) @ form
    for slope in (box.gradient(at), least, most):
        # A flat ray has Qd = 0, or else Qd points into the cone and vanishes wherever d does not.
        for rows in ({"A_eq": form, "b_eq": 0 * low}, {"A_ub": one_sided, "b_ub": 0 * low}):
            control.check("rays")
            cost, options = slope[index] / (abs(slope[index]).max() or 1), {"time_limit": min(control.remaining(), 10)}
            if (found := linprog(cost, bounds=np.c_[low, high], options=options, **rows).x) is not None:
                ray[index] = np.clip(found, low, high)
                yield ray
    # Rays along a face of the cone show in where the minimiser goes as the box grows.
    size = 1e3 * (
        1
        + abs(box.linear).max() / abs(np.r_[box.weight, box.diagonal]).max()
        + np.where(endless(box), abs(at), box.reach).max()
    )
    near, far = (minimise(_pin(box, np.ceil(times * size))) for times in (1, 2))
    ray[index] = np.clip((far - near)[index] / np.ceil(size), low, high)
    yield ray


def _pin(box: Model, room: float = 0.0) -> Model:
    """The box with each infinite side cut off at `room` from its point nearest to 0."""
    loose, at = endless(box), start_point(box)
    lower, upper = np.maximum(box.lower, at - room), np.minimum(box.upper, at + room)
    return box._replace(lower=np.where(loose, lower, box.lower), upper=np.where(loose, upper, box.upper))


def _falls(box: Model, guess: Floats) -> bool:
    """Whether the objective falls without end along the guess or a simple ray near it, in exact arithmetic.

    The ray is rational, so integers can follow it.
    """
    if not guess.any():
        return False
    guess = guess / abs(guess).max()
    for most in (10**3, 10**6, 10**30):
        ray = {i: Fraction(guess[i]).limit_denominator(most) for i in np.flatnonzero(guess).tolist()}
        image = {i: 2 * Fraction(box.diagonal[i]) * d for i, d in ray.items()}
        for i, d in ray.items():
            for e in range(box.start[i], box.start[i + 1]):
                j = int(box.neighbour[e])
                image[j] = image.get(j, 0) + Fraction(box.weight[e]) * d
        curve = sum(d * image[i] for i, d in ray.items())
        ends = [(rate, box.lower[j] if rate > 0 else box.upper[j]) for j, rate in image.items() if rate]
        if curve < 0 or (curve == 0 and any(np.isinf(end) for _, end in ends)):
            return True
        if curve == 0:
            own = sum(Fraction(box.linear[i]) * d for i, d in ray.items())
            if own + sum(rate * Fraction(end) for rate, end in ends) < 0:
                return True
    return False

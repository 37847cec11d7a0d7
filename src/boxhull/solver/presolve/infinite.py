"""Ranges that presolve has left infinite or huge: derive tighter ones, or find a ray."""

from __future__ import annotations

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.core.frame import Objective
from boxhull.core.model import Model, start_point
from boxhull.result import Status
from boxhull.solver.presolve.rays import has_unbounded_axis, seek_ray, slope_range
from boxhull.solver.presolve.tighten import tighten
from boxhull.structure.curvature import Curvature
from boxhull.structure.factor_order import factor_order
from boxhull.structure.tree import components
from boxhull.support.arrays import Bools, owners


def confine(box: Model, objective: Objective, control: Control) -> Model:
    """A smaller box of the objective's model with the same optimum, finite if that could be shown.

    Raises:
        Stop: With `unbounded`, or with `memory_limit` if a factorisation that might have helped does not fit.
    """
    if box.infinite.any() and has_unbounded_axis(box):
        raise Stop(Status.UNBOUNDED)
    box = tighten(bound_by_curvature(box, control))
    if box.infinite.any():
        seek_ray(box, objective, control)
    return box


def bound_by_curvature(box: Model, control: Control) -> Model:
    """By the curvature of the infinite ranges' block, if that of all the huge ones does not do it."""
    if (box.huge & ~box.infinite).any():
        box = _derive_bounds(box, box.huge, control)
    return _derive_bounds(box, box.infinite, control) if box.infinite.any() else box


def _derive_bounds(box: Model, loose: Bools, control: Control) -> Model:
    """On a block with d'Qd >= Σ μ_i d_i², a step d from a point p of the box with gradient g gains nothing unless
    Σ μ_i d_i² <= Σ |g_i d_i|. By Cauchy-Schwarz each μ_i d_i² is then at most Σ g_j²/μ_j, whatever the others are.
    """
    at = start_point(box)
    index = np.flatnonzero(loose)
    block = box.restrict(index, at)
    component, curvature = components(block), np.full(block.n, -np.inf)
    side, harmless = block.open_side, harmless_products(block)
    if ordering := factor_order(block, control):
        for weight in [block.weight] + [np.where(harmless, 0, block.weight)] * bool(harmless.any()):
            found = Curvature(ordering.tree(block._replace(weight=weight)), component, control).best(block.diagonal)
            curvature = np.where((np.bincount(component, curvature <= 0) > 0)[component], found, curvature)
            if weight is block.weight:
                whole = np.bincount(component, curvature <= 0) == 0
    else:
        curvature = block.diagonal - block.abs_neighbour_sum(np.full(block.n, 0.5 + 1e-9))
        whole = np.ones(component.max() + 1, bool)
        if (curvature <= 0)[block.infinite].any() and (block.diagonal > 0).all():
            raise Stop(Status.MEMORY_LIMIT)
    # Leaving products out needs steps that point along the rays, so those blocks step from their finite ends.
    ends = np.where(side > 0, block.lower, np.where(side < 0, block.upper, at[index]))
    at[index] = np.where(whole[component], at[index], ends)
    least, most, rounding = slope_range(box.with_ranges(index, at[index], at[index]))
    own = 2 * box.diagonal * at
    slope = (np.maximum(abs(least + own), abs(most + own)) + rounding + 1e-15 * abs(own))[index]
    definite = (np.bincount(component, curvature <= 0) == 0)[component]
    curvature = np.where(definite, curvature, 1)
    with np.errstate(over="ignore"):
        radius = np.sqrt(np.bincount(component, slope * (slope / curvature))[component] / curvature)
    radius = np.where(definite, 1.01 * radius, np.inf)
    radius = np.where(block.integer, np.ceil(radius), radius) + 1e-15 * abs(at[index]) * ~block.integer
    return box.with_ranges(index, block.clip(at[index] - radius), block.clip(at[index] + radius))


def harmless_products(block: Model) -> Bools:
    """Those that cannot be negative along the box's rays, and so may be left out of a lower bound on the form."""
    side = block.open_side
    return block.weight * side[owners(block.start)] * side[block.neighbour] > 0

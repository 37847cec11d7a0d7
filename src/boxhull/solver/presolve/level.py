"""Infinite ranges under rows: finite ones for all points that are no worse than a given one."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.interval import in_range, interval_bound
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.solver.presolve.infinite import harmless_products
from boxhull.solver.presolve.polyhedron import enclosed
from boxhull.solver.presolve.rays import slope_range
from boxhull.solver.propagation import propagate
from boxhull.solver.simplex import Inequalities, stack
from boxhull.structure.curvature import Curvature
from boxhull.structure.factor_order import factor_order
from boxhull.structure.tree import components
from boxhull.support.arrays import ROUNDOFF, Floats


def confine_under_rows(part: Part, control: Control) -> None:
    """By the rows; then, given a point, by the rows and that point's level."""
    for by_level in (False, True, True):
        box, rows = part.model, part.rows
        assert rows
        if not box.huge.any() or (by_level and not part.has_point):
            return
        given: Inequalities = rows.one_sided(box)[:2]
        if by_level:
            box, level = _below(box, part, control)
            given = stack([given, *level])
        box, failed = propagate(enclosed(box, given, bool(rows.sides.whole.all()) and not by_level, control), rows)
        if failed < 0:
            own = part.x if part.has_point else box.clip(part.x)
            part.confine(np.minimum(box.lower, own), np.maximum(box.upper, own))


def _below(box: Model, part: Part, control: Control) -> tuple[Model, list[Inequalities]]:
    """A box and inequalities that hold wherever the objective is at most the part's value.

    From the point p nearest to 0, the objective is at least a constant plus, for each infinite range, μ·d² + g·d with g in
    an interval. Those with no curvature make a row. If they are bounded below, the others get finite ranges.
    """
    loose, at = box.infinite, start_point(box)
    if not loose.any():
        return box, []
    index, side = np.flatnonzero(loose), box.open_side
    at = np.where(side > 0, box.lower, np.where(side < 0, box.upper, at))
    pinned = box._replace(lower=np.where(loose, at, box.lower), upper=np.where(loose, at, box.upper))
    if not in_range(pinned).all() or (curvature := _curvature(box.restrict(index, at), part, control)) is None:
        return box, []
    least, most, rounding = slope_range(pinned)
    own = 2 * box.diagonal * at
    rounding += 4 * ROUNDOFF * abs(own) + part.frame.slope_error
    least, most, side = (least + own - rounding)[index], (most + own + rounding)[index], side[index]
    curved, slope = curvature > 0, np.where(side < 0, most, least)
    exact = (box.degree[index] == 0) & (own[index] == 0) & (part.frame.slope_error[index] == 0)
    slope = np.where(exact, box.linear[index], slope)
    if (~curved & (side == 0) & ~exact).any():
        return box, []
    steepest = np.maximum(abs(least), abs(most))[curved]
    frame = part.frame.within(
        part.frame.box._replace(lower=part.frame.place(pinned.lower), upper=part.frame.place(pinned.upper))
    )
    dips = float((steepest**2 / (4 * curvature[curved])).sum())
    room = part.value - interval_bound(pinned) + frame.error() + dips
    room += 1e-6 * (abs(room) + abs(part.value) + dips)
    row = np.zeros(box.n)
    row[index] = np.where(curved, 0, slope)
    if not math.isfinite(room):
        return box, []
    lower, upper = box.lower.copy(), box.upper.copy()
    if (slope * side >= 0)[~curved].all() and not slope[~curved & (side == 0)].any():
        chosen = index[curved]
        radius = 1.01 * (steepest / (2 * curvature[curved]) + np.sqrt(max(room, 0) / curvature[curved]))
        radius = np.where(box.integer[chosen], np.ceil(radius), radius + 1e-15 * abs(at[chosen]))
        lower[chosen], upper[chosen] = (
            np.maximum(lower[chosen], at[chosen] - radius),
            np.minimum(upper[chosen], at[chosen] + radius),
        )
    level = -(room + row @ at + 1e-9 * (abs(row) @ abs(at)))
    return box._replace(lower=lower, upper=upper), [(sp.csr_array(-row[None]), np.array([level]))] * bool(row.any())


def _curvature(block: Model, part: Part, control: Control) -> Floats | None:
    """μ >= 0 with d'Qd >= Σ μ·d² along the box's rays. A product that cannot be negative along those is left out."""
    diagonal = block.diagonal * (1 - part.frame.objective.gram_error)
    harmless = harmless_products(block)
    if (ordering := factor_order(block, control)) is None:
        return None
    component = components(block)
    for weight in (np.where(harmless, 0, block.weight), block.weight):
        form = block._replace(weight=weight)
        alone = form.abs_neighbour_sum(np.ones(block.n)) == 0
        padded = np.where(alone, 1.0, diagonal)
        found = np.where(alone, diagonal, Curvature(ordering.tree(form), component, control).best(padded))
        if (found >= 0).all():
            return found
    return None

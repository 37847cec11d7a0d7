"""Infinite ranges under rows: finite ones for all points that are no worse than a given one, or a ray."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.interval import in_range, interval_bound
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.core.rounding import rounding_weights
from boxhull.core.rows import LinearRows
from boxhull.solver.heuristics.active_set import Projection
from boxhull.solver.presolve.polyhedron import cancels, enclosed
from boxhull.solver.presolve.rays import EXACT, curvature_along, note_flat_ray, simple_rays, slope_range
from boxhull.solver.propagation import propagate
from boxhull.solver.simplex import Inequalities, Simplex, stack
from boxhull.structure.curvature import Curvature, flatness
from boxhull.structure.ordering import factor_order
from boxhull.structure.tree import components
from boxhull.support.arrays import ROUNDOFF, Floats, owners

Minimiser = Callable[[Model, LinearRows], Floats | None]
"""A good feasible point of a finite box, if a short search finds one."""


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
    index, side = np.flatnonzero(loose), np.isinf(box.upper) * 1.0 - np.isinf(box.lower)
    at = np.where(side > 0, box.lower, np.where(side < 0, box.upper, at))
    pinned = box._replace(lower=np.where(loose, at, box.lower), upper=np.where(loose, at, box.upper))
    if (
        not in_range(pinned).all()
        or (curvature := _curvature(box.restrict(index, at), side[index], part, control)) is None
    ):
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


def _curvature(block: Model, side: Floats, part: Part, control: Control) -> Floats | None:
    """μ >= 0 with d'Qd >= Σ μ·d² along the box's rays. A product that cannot be negative along those is left out."""
    diagonal = block.diagonal * (1 - part.frame.objective.gram_error)
    harmless = block.weight * side[owners(block.start)] * side[block.neighbour] > 0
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


def has_ray(part: Part, minimise: Minimiser | None, control: Control) -> bool:
    """Whether a ray is found that stays within the rows, to their rounding, and leads down from a feasible point.

    The doubles are rational, so integers can follow it from one point to the next. A convex objective needs no `minimise`.
    """
    box, rows = part.model, part.rows
    assert rows
    if part.frame.objective.squares is not None or not part.has_point:
        return False
    low, high = -1.0 * np.isinf(box.lower) + 0.0, 1.0 * np.isinf(box.upper)
    cone = box._replace(linear=np.zeros(box.n), lower=low, upper=high, integer=np.zeros(box.n, bool))
    zero, rounding = np.zeros(rows.m), ROUNDOFF * (rows.length + 2.0)
    sides = (np.where(np.isinf(side), side, 0) for side in rows.sides[:2])
    walls = rows.with_sides(
        **dict(zip(("lower", "upper"), sides, strict=True)), error=zero, room=zero, rounding=rounding
    )
    onto = Projection(cone, walls, control)
    for guess, x in _guesses(part, cone, walls, minimise, control):
        guess = cone.clip(guess / (abs(guess).max() or 1))
        guess = onto(np.where(abs(guess) > 1e-9, guess, 0))
        for ray in simple_rays(np.where(abs(guess) > 1e-12, guess, 0)):
            if _stays_within(walls, cone, ray) and _leads_down(box, ray, x, part.frame.objective.whole):
                if curvature_along(box, ray)[0] > 0 and not part.frame.objective.whole:
                    note_flat_ray()
                return True
    return False


def _stays_within(walls: LinearRows, cone: Model, ray: Floats) -> bool:
    """To their rounding; or exactly, for the rows in whole numbers."""
    if walls.broken(ray, cone).any():
        return False
    tight = walls.sides.whole & (abs(walls.a @ ray) <= walls.room_at(abs(ray)))
    return not walls.exact_excess(ray)[tight].any() or cancels(walls.a[tight], ray)


def _leads_down(box: Model, ray: Floats, x: Floats, whole: bool) -> bool:
    """By more than the rounding of the data could undo."""
    (curve, image), size = curvature_along(box, ray), abs(ray)
    terms = float(abs(box.diagonal) @ ray**2 + size @ box.abs_neighbour_sum(size))
    hidden = terms * (EXACT if whole and (ray == np.rint(ray)).all() else flatness(box))
    if abs(curve) > hidden:
        return curve < -100 * hidden
    # The terms of the slope that involve x are unsure by as much as x may miss a row.
    x = x * image.any()
    doubt = float(size @ (flatness(box) * box.slope_sizes(x)) + 1e-7 * abs(image) @ (abs(x) + 1))
    squares = float(abs(box.diagonal) @ ray**2)
    if curve and squares:  # a sum of squares slopes by up to 2·‖b‖·√curve, and its curvature may be all that is hidden
        doubt += 20 * math.sqrt(hidden / squares) * float(size @ abs(box.linear))
    return float(box.linear @ ray + image @ x) < -doubt - float(rounding_weights(box) @ abs(box.linear * ray))


def _guesses(
    part: Part, cone: Model, walls: LinearRows, minimise: Minimiser | None, control: Control
) -> Iterator[tuple[Floats, Floats]]:
    """Rays with their points: the steepest that Q is zero on, the most curved, and where the minimiser goes as the box grows."""
    box, rows = part.model, part.rows
    assert rows
    form = box.couplings() + sp.diags_array(2 * box.diagonal)
    form = sp.csr_array(sp.diags_array(1 / np.maximum(abs(form).max(axis=1).toarray().ravel(), 1e-200)) @ form)
    lp, zero = Simplex(box.linear, cone.lower, cone.upper, precise=True), np.zeros(box.n)
    g = walls.one_sided(cone)[0]
    lp.add(stack([(g, np.zeros(g.shape[0])), (form, zero), (-form, zero)]))
    yield (flat := lp.solve(control)[0]), part.x
    # The part's point may have run so far along that ray that its rounding hides the slope.
    if flat.any() and part.admits(nearest := Projection(box, rows, control)(start_point(box))):
        yield flat, nearest
    if minimise is None:
        return
    if (curved := minimise(cone, walls)) is not None:
        yield curved, part.x
    largest = abs(np.r_[box.weight, box.diagonal]).max() or math.inf
    size = np.ceil(1e3 * (1 + abs(box.linear).max() / largest + np.where(box.infinite, abs(part.x), box.max_abs).max()))
    ends = [(np.maximum(box.lower, -times * size), np.minimum(box.upper, times * size)) for times in (1, 2)]
    near, far = (minimise(box._replace(lower=lower, upper=upper), rows) for lower, upper in ends)
    if near is not None and far is not None:
        for x in (part.x, near, far) if part.admits(near) and part.admits(far) else (part.x,):
            yield far - near, x
            yield far - part.x, x

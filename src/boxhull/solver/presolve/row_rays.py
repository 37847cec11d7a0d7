"""Rays that stay within the rows, along which the objective falls without end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.core.rounding import rounding_weights
from boxhull.core.rows import LinearRows
from boxhull.solver.heuristics.active_set import Projection
from boxhull.solver.presolve.polyhedron import cancels
from boxhull.solver.presolve.rays import EXACT, cone_of, curvature_along, note_flat_ray, simple_rays
from boxhull.solver.simplex import Simplex, stack
from boxhull.structure.curvature import flatness
from boxhull.support.arrays import ROUNDOFF, Floats

Minimiser = Callable[[Model, LinearRows], Floats | None]
"""A good feasible point of a finite box, if a short search finds one."""


def has_ray(part: Part, minimise: Minimiser | None, control: Control) -> bool:
    """Whether a ray is found that stays within the rows, to their rounding, and leads down from a feasible point.

    The doubles are rational, so integers can follow it from one point to the next. A convex objective needs no `minimise`.
    """
    box, rows = part.model, part.rows
    assert rows
    if part.frame.objective.squares is not None or not part.has_point:
        return False
    cone = cone_of(box)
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
            if _stays_within(walls, cone, ray) and _leads_down(part.frame, ray, x):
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


def _leads_down(frame: Frame, direction: Floats, step: Floats) -> bool:
    """By more than the rounding of the data could undo. A far frame's slopes hold that of Q, so they are not used."""
    box, whole, x = frame.objective.model, frame.objective.whole, frame.point_with(frame.place(step))
    ray = np.zeros(box.n)
    ray[frame.index] = direction
    (curve, image), size = curvature_along(box, ray), abs(ray)
    terms = float(abs(box.diagonal) @ ray**2 + size @ box.abs_neighbour_sum(size))
    hidden = terms * (EXACT if whole and (ray == np.rint(ray)).all() else flatness(box))
    if abs(curve) > hidden:
        return curve < -100 * hidden
    # The terms of the slope that involve x are unsure by as much as x may miss a row.
    x = x * image.any()
    doubt = float(size @ (flatness(box) * box.slope_sizes(x)) + 1e-7 * (abs(image) * (abs(x) + 1))[frame.index].sum())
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
    form = box.sparse_hessian()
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

"""The convex relaxation of a part that has integers, or that needs a shift to be convex."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boxhull._arrays import Floats
from boxhull._compensated import sum_down
from boxhull._control import Control
from boxhull._model import Model
from boxhull.solver.convex.bound import separable_falls
from boxhull.solver.convex.continuous import ConvexSolve
from boxhull.solver.convex.convexity import Convexity, prover, underestimator
from boxhull.solver.frame import Frame, Objective
from boxhull.solver.local import descend, polish
from boxhull.solver.part import Part, start_point


class Relaxed(NamedTuple):
    x: Floats
    bound: float
    falls: Floats
    """What each variable cost in the bound, apart from the shift."""


def relax_box(
    box: Model, convexity: Convexity, x: Floats, tolerance: Callable[[float], float], control: Control
) -> Relaxed:
    """For a finite box of a model, from the point x. `tolerance` says how far below a value its bound may stay."""
    keep, x, falls = np.flatnonzero(box.free), box.clip(x), np.zeros(box.n)
    under, constant = underestimator(box, convexity.shift * box.free)
    frame = Frame.at(Objective(under), under.restrict(keep, x), keep, x)
    part = Part(frame.model, np.zeros(len(keep)), frame=frame)
    part.tolerance = lambda: tolerance(math.fsum(part.frame.expansion.value) + constant)
    solve = ConvexSolve(part, convexity.restrict(keep), control, flat_rule=convexity.noise is not None, warm=True)
    solve.run()
    falls[keep] = solve.falls
    return Relaxed(part.frame.point, sum_down([part.bound, constant, *part.frame.expansion.value]), falls)


def relax_integers(part: Part, convexity: Convexity, control: Control) -> tuple[Convexity, Floats]:
    """Bound a convex part, whose box may be infinite, and recentre it at a good point.

    Returns the convexity for its nodes, and the relaxation's minimiser.
    """
    box = part.frame.box
    frame = part.frame.within(underestimator(box, np.zeros(box.n))[0])
    relaxed = Part(frame.model, frame.step_to(start_point(box)), frame=frame)
    solve = ConvexSolve(relaxed, convexity, control, flat_rule=bool(box.wide.any()), warm=True)
    try:
        solve.run()
    finally:
        part.bound, part.method = max(part.bound, relaxed.bound_from(part.frame)), "convex"
        part.flattened |= relaxed.flattened
    x = relaxed.frame.origin
    part.recentre(part.frame.step_to(np.where(box.integer, np.rint(x), x)), only_if_better=True)
    part.offer(polish(part.model, descend(part.model, part.x), control, 6))
    part.recentre(part.x)
    part.lift()
    noise = solve.noise if solve.flattened else None
    return convexity._replace(noise=noise), part.frame.step_to(x)


def relax_shifted(part: Part, convexity: Convexity, control: Control) -> None:
    """Bound a part that the shift makes convex, and find a good point."""
    model, part.method = part.model, "convex"
    relaxed = relax_box(model, convexity, part.x, lambda _: 0.01 * part.tolerance(), control)
    part.prove(relaxed.bound)
    part.offer(polish(model, descend(model, relaxed.x), control, 12))
    part.lift()
    if not part.closed and model.plus.all():
        part.offer(polish(model, part.x, control, 40))
        _bound_by_slopes(part, convexity, control)


def _bound_by_slopes(part: Part, convexity: Convexity, control: Control) -> None:
    """At a bound with slope g, the curvature -|g|/range is free. That often makes up for all that Q lacks."""
    part.recentre(part.x)
    model = part.model
    held = ((model.lower == 0) & (model.linear > 0)) | ((model.upper == 0) & (model.linear < 0))
    free = np.where(held, np.minimum(0.99 * abs(model.linear) / (model.upper - model.lower), model.diagonal), 0)
    if (proof := prover(model, convexity.dense, control)) is None:
        return
    for share in (-1e-3, 1e-3, 1e-2, 0.1):
        if np.isfinite(curvature := proof[0](-free - share * convexity.shift)).all():
            falls = separable_falls(model.linear, part.frame.slope_error, curvature, model.lower, model.upper)
            part.prove_exactly(-float(falls.sum()))
            return

"""Finishing the components of a node that need no search, by the convex and narrow methods."""

from __future__ import annotations

import math

import numpy as np

from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.core.rounding import value_error
from boxhull.solver.convex.continuous import ConvexSolve
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.methods.narrow import cheapest_narrow
from boxhull.solver.methods.protocol import Outcome
from boxhull.structure.curvature import maybe_convex
from boxhull.structure.tree import components
from boxhull.support.arrays import Floats


def finish_narrow(box: Model, x: Floats, budget: float, tolerance: float, control: Control) -> tuple[Model, float]:
    """The box with the components that need no search fixed at their best points, and the gap that this uses."""
    face = Face.of(box)
    if not face.model.n:
        return box, 0.0
    component, x = components(face.model), box.clip(x)
    largest = component == np.bincount(component).argmax()
    lower, upper, gap_used = box.lower.copy(), box.upper.copy(), 0.0
    for index in (face.keep[largest], face.keep[~largest]):
        model = box.restrict(index, x)
        # Some table holds a variable and all its neighbours.
        if not model.n or (model.degree.min() > math.log2(budget + 1) and not model.plus.all()):
            continue
        if part := _finished(model, x[index], 0.5 * tolerance * model.n / face.model.n, budget, control):
            lower[index] = upper[index] = best = part.frame.place(part.x)
            gap_used += part.absolute_gap + 2 * face.error + 2 * value_error(model, best)
    return box._replace(lower=lower, upper=upper), gap_used


def _finished(model: Model, x: Floats, tolerance: float, budget: float, control: Control) -> Part | None:
    """The model as a closed part, if it is convex or a narrow method is within the budget."""
    candidate = model.plus.all() and len(model.neighbour) and maybe_convex(model).all()
    if candidate and (found := convexity(model, control, shift=False)) is not None:
        ConvexSolve(part := Part.of(model, x, tolerance), found, control, flat_rule=False, warm=True).run()
        return part if part.closed else None
    if (method := cheapest_narrow(model, None, control, budget)) is None or method.effort > budget:
        return None
    part = Part.of(model, x, tolerance)
    return part if method.run(part, control, budget) in (Outcome.SOLVED, Outcome.ROUNDING) else None

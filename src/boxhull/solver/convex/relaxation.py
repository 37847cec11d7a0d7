"""The continuous relaxation of a box or a part that has integers, or that needs a shift to be convex."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.evaluation.compensated import Terms, negated, sum_down
from boxhull.solver.convex.continuous import ConvexSolve
from boxhull.solver.convex.convexity import Convexity, underestimator
from boxhull.solver.heuristics.descent import descend
from boxhull.support.arrays import Bools, Floats

ACCURACY = 0.01
"""The fraction of the gap to which a relaxation is solved. Tuned on `convex-integers`."""


class Relaxed(NamedTuple):
    x: Floats
    bound: float
    gaps: Floats
    """What each variable cost in the bound, apart from the shift."""


def relax_box(
    frame: Frame, box: Model, convexity: Convexity, x: Floats, tolerance: Callable[[float], float], control: Control
) -> Relaxed:
    """For a box of the frame's model, from the point x. `tolerance` says how far below a value its bound may stay.

    With a shift the bound is on the model, whose box must be finite. Without one it is on the objective itself, and only
    the integers' ranges count as cut down.
    """
    keep, x, gaps, shifted = np.flatnonzero(box.free), box.clip(x), np.zeros(box.n), convexity.shift.any()
    offset: Terms
    if shifted:
        under, constant = underestimator(box, convexity.shift * box.free)
        outer, offset = Frame.of(under), (constant,)
    else:
        lower = np.where(box.integer, frame.place(box.lower), frame.box.lower)
        upper = np.where(box.integer, frame.place(box.upper), frame.box.upper)
        under = underestimator(frame.box._replace(lower=lower, upper=upper), convexity.shift)[0]
        outer, offset = frame, negated(frame.expansion.value)
    point = outer.point_with(outer.place(x))
    own = Frame.at(outer.objective, under.restrict(keep, x), outer.index[keep], point)
    part = Part(own, np.zeros(len(keep)))
    part.tolerance = lambda: tolerance(math.fsum([*part.frame.expansion.value, *offset]))
    if len(keep):
        flat_rule = convexity.noise is not None or own.objective.squares is not None
        solve = ConvexSolve(part, convexity.restrict(keep), control, flat_rule=flat_rule, warm=True)
        solve.run()
        gaps[keep] = solve.gaps
    else:
        part.prove_exactly(0.0)
    x = box.clip(part.frame.point[outer.index] - outer.origin)
    return Relaxed(x, sum_down([part.bound, *offset, *part.frame.expansion.value]), gaps)


def relax_integers(part: Part, convexity: Convexity, control: Control) -> tuple[Convexity, Floats]:
    """Bound a convex part, whose box may be infinite, and recentre it at a good point.

    Returns the convexity for its nodes, and the relaxation's minimiser.
    """
    box = part.frame.box
    frame = part.frame.within(underestimator(box, np.zeros(box.n))[0])
    relaxed = _relaxed_part(frame, frame.step_to(start_point(box)), control)
    solve = ConvexSolve(relaxed, convexity, control, flat_rule=bool(box.huge.any()) or frame.objective.whole, warm=True)
    try:
        solve.run()
    finally:
        part.bound, part.method = max(part.bound, relaxed.bound_from(part.frame)), "convex"
        part.flattened |= relaxed.flattened
    x = relaxed.frame.origin
    part.recentre(part.frame.step_to(_rounded(relaxed.frame, box.integer, convexity, control)), only_if_better=True)
    part.offer(descend(part.model, part.x))
    part.recentre(part.x)
    part.round_up_bound()
    noise = solve.noise if solve.flattened else None
    return convexity._replace(noise=noise), part.frame.step_to(x)


def _relaxed_part(frame: Frame, x: Floats, control: Control) -> Part:
    part = Part(frame, x)
    part.tolerance = lambda: ACCURACY * min(control.options.gap, 1e-4) * part.size
    return part


def _rounded(frame: Frame, integer: Bools, convexity: Convexity, control: Control) -> Floats:
    """The origin with its integers rounded, and the other variables at their best for that."""
    x, rest = np.where(integer, np.rint(frame.origin), frame.origin), np.flatnonzero(~integer)
    if len(rest):
        own = Frame.at(frame.objective, frame.box.restrict(rest, x), frame.index[rest], frame.point_with(x))
        part, block = _relaxed_part(own, np.zeros(len(rest)), control), convexity.restrict(rest)
        ConvexSolve(part, block, control, warm=not block.dense).run()
        x[rest] = part.frame.place(part.x)
    return x

"""A node of the search, and what is done to its box: finishing narrow components, and cutting it in two."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.core.rounding import box_error, value_error
from boxhull.result import Status
from boxhull.solver.methods.narrow import attempt, choose
from boxhull.structure.curvature import maybe_convex
from boxhull.structure.tree import components
from boxhull.support.arrays import Floats


class Node(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    gap_used: float
    """The optimum of what the node stands for is at most this far below that of its box."""
    warm: Any = None

    @property
    def memory(self) -> int:
        """Siblings share what they start from."""
        return 500 + 2 * self.lower.nbytes + sum(part.nbytes for part in self.warm or ()) // 2


def root_node(model: Model) -> Node:
    """If mirroring the box about its centre leaves the objective as it is, as in max-cut, one variable can be fixed."""
    upper, gap_used = model.upper.copy(), 0.0
    # f(m + d) - f(m - d) = 2 g'd, with the gradient g at the centre m.
    rounding = 4 * box_error(model)
    asymmetry = 2 * float((abs(model.gradient(model.centre)) * model.radius).sum())
    if asymmetry <= rounding and not model.multivalued.all():
        pivot = np.where(model.multivalued, -1, model.radius * model.abs_neighbour_sum(model.radius)).argmax()
        upper[pivot], gap_used = model.lower[pivot], asymmetry + rounding
    return Node(-math.inf, model.lower, upper, gap_used)


def finish_narrow(box: Model, x: Floats, budget: float, tolerance: float, control: Control) -> tuple[Model, float]:
    """The box with the components that need no search fixed at their best points, and what that may have lost."""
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
    if model.plus.all() and len(model.neighbour) and maybe_convex(model).all():
        from boxhull.solver.convex.continuous import ConvexSolve
        from boxhull.solver.convex.convexity import convexity

        if (found := convexity(model, control, shift=False)) is not None:
            ConvexSolve(part := Part.of(model, x, tolerance), found, control, flat_rule=False, warm=True).run()
            return part if part.closed else None
    if (plan := choose(model, None, control, budget)) is None or plan.effort > budget:
        return None
    return part if attempt(plan, part := Part.of(model, x, tolerance), control, budget) == Status.OPTIMAL else None


def split_box(box: Model, scores: Floats, guide: Floats, sharp: bool = False) -> list[tuple[Floats, Floats]]:
    """Two boxes that together hold an optimum of this one; none if no range with a score of 0 or more can be split.

    The cut is in the middle third of the range. If `sharp`, an integer's is right at the guide.
    """
    with np.errstate(invalid="ignore"):  # an infinite range has no middle
        cut = box.centre + np.clip(guide - box.centre, -box.radius / 3, box.radius / 3)
    cut = np.where(box.integer & sharp, np.minimum(guide, box.upper - 1), cut)
    cut = np.where(box.integer, np.floor(cut), cut)
    below, above = np.where(box.multivalued, cut, box.lower), np.where(box.multivalued, cut + box.integer, box.upper)
    possible = (box.lower <= below) & (below < box.upper) & (box.lower < above) & (above <= box.upper) & ~(scores < 0)
    if not possible.any():
        return []
    k, lower, upper = np.where(possible, scores, -1).argmax(), box.lower.copy(), box.upper.copy()
    upper[k], lower[k] = below[k], above[k]
    return [(box.lower, upper), (lower, box.upper)]

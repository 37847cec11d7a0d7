"""The methods for convex and nearly convex parts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.evaluation.squares import Squares
from boxhull.solver.convex.continuous import ConvexSolve
from boxhull.solver.convex.convexity import Convexity, convexity, curvature_test, penalty_form
from boxhull.solver.convex.relaxation import ACCURACY, relax_box, relax_integers
from boxhull.solver.convex.separable import separable_gaps
from boxhull.solver.heuristics.descent import descend, polish
from boxhull.solver.methods.enumeration.ellipsoid import Enumeration
from boxhull.solver.methods.protocol import Method, Outcome

# Tuned on `convex-integers`.
_MOST_ENUMERATED, _MOST_ENUMERATED_SPARSE = 600, 150
"""Variables up to which an enumeration is set up, which then takes under a second; the second on a sparse graph."""

# Tuned on `cutest`.
_ROUGH_POLISH = 12
"""Rounds of polishing before the bound is first compared with the point."""
_SHIFT_FRACTIONS = (-1e-3, 1e-3, 1e-2, 0.1)
"""Fractions of the shift that the bound by slopes takes off the curvature, in turn until one can be proven."""


@dataclass
class ConvexMethod(Method):
    """What the three below have in common."""

    convexity: Convexity
    enumeration: Enumeration | None = None
    """What the last run has set up, if anything. It may have ended."""


class ConvexContinuous(ConvexMethod):
    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        ConvexSolve(part, self.convexity, control).run()
        return Outcome.SOLVED


class ConvexIntegers(ConvexMethod):
    """The continuous relaxation, and then the first turn of an enumeration."""

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        (self.convexity, relaxed), self.enumeration = relax_integers(part, self.convexity, control), None
        if part.proven:
            return Outcome.SOLVED
        if part.model.n > (_MOST_ENUMERATED if part.model.is_dense else _MOST_ENUMERATED_SPARSE):
            return Outcome.OPEN
        self.enumeration, part.method = Enumeration(part, self.convexity, relaxed, control), "branch"
        solved = self.enumeration.promising and self.enumeration.run(part, control, budget) is Outcome.SOLVED
        return Outcome.SOLVED if solved else Outcome.OPEN


class NearlyConvex(ConvexMethod):
    """The bound of the model that the shift makes convex, and a good point from its minimiser."""

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        model, part.method = part.model, "convex"
        relaxed = relax_box(part.frame, model, self.convexity, part.x, lambda _: ACCURACY * part.tolerance(), control)
        part.prove(relaxed.bound)
        part.offer(polish(model, descend(model, relaxed.x), control, _ROUGH_POLISH))
        part.round_up_bound()
        if not part.closed and model.plus.all():
            part.offer(polish(model, part.x, control))
            _bound_by_slopes(part, self.convexity, control)
        return Outcome.SOLVED if part.proven else Outcome.OPEN


def convex_method(model: Model, control: Control, fit: Squares | None, *, shift: bool) -> ConvexMethod | None:
    """The one that suits the model, if `convexity` can show that any does."""
    return _method_for(model, convexity(model, control, fit, shift=shift))


def penalty_method(model: Model, control: Control) -> ConvexMethod | None:
    """Likewise, by `penalty_form`."""
    return _method_for(model, penalty_form(model, control))


def _method_for(model: Model, found: Convexity | None) -> ConvexMethod | None:
    if found is None:
        return None
    if found.shift.any():
        return NearlyConvex(found)
    return ConvexIntegers(found) if model.integer.any() else ConvexContinuous(found)


def _bound_by_slopes(part: Part, convexity: Convexity, control: Control) -> None:
    """At a bound with slope g, the curvature -|g|/range is free. That often makes up for all that Q lacks."""
    part.recentre(part.x)
    model = part.model
    held = ((model.lower == 0) & (model.linear > 0)) | ((model.upper == 0) & (model.linear < 0))
    free = np.where(held, np.minimum(0.99 * abs(model.linear) / (model.upper - model.lower), model.diagonal), 0)
    if (proof := curvature_test(model, convexity.dense, control)) is None:
        return
    for fraction in _SHIFT_FRACTIONS:
        if np.isfinite(curvature := proof[0](-free - fraction * convexity.shift)).all():
            gaps = separable_gaps(model.linear, part.frame.slope_error, curvature, model.lower, model.upper)
            part.prove_exactly(-float(gaps.sum()))
            return

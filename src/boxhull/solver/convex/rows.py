"""Convex objectives under rows. Clarabel finds the face, an active-set method the last digits, and neither is trusted."""

from __future__ import annotations

import math
from collections.abc import Callable
from operator import attrgetter

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.rows import LinearRows
from boxhull.evaluation.compensated import sum_down
from boxhull.evaluation.squares import Squares
from boxhull.solver.convex.convexity import Convexity, convexity, underestimator
from boxhull.solver.convex.dual_bound import Point, RelaxedUnderRows
from boxhull.solver.convex.interior import InteriorPoint, interior_point
from boxhull.solver.heuristics.active_set import ActiveSet, Projection
from boxhull.solver.presolve.polyhedron import refutation
from boxhull.structure.rows import graph_of
from boxhull.support.arrays import ROUNDOFF, Floats

# Not tuned.
_RECENTRINGS, _MENDINGS = 3, 6
"""Of the polishing, and of its multipliers, at most."""
_PENALTIES = (1, 30, 1e3, 1e5)
"""Times Q's largest entry: the weights on the equalities' squares that are tried."""
_MOST_PENALISED = 1000
"""Variables up to which they are."""
_BOUND = attrgetter("bound")


def convexity_under_rows(model: Model, rows: LinearRows, control: Control, fit: Squares | None) -> Convexity | None:
    """Variables that the objective is linear in are common under rows, and have no curvature."""
    curved = np.flatnonzero((model.diagonal != 0) | (model.degree > 0))
    shift, curvature = np.zeros(model.n), np.zeros(model.n)
    if len(curved):
        if (found := convexity(model.restrict(curved, shift), control, fit)) is None:
            return _along_equalities(model, rows, control)
        shift[curved], curvature[curved] = found.shift, found.curvature
    if fit is not None:  # which is convex as it was given
        curvature -= fit.gram_error * model.diagonal
        curvature *= (curvature[curved] > 0).all()
    return Convexity(shift, curvature, False)


def _along_equalities(model: Model, rows: LinearRows, control: Control) -> Convexity | None:
    """Q is definite on their null space just if adding enough of their squares makes it definite."""
    if model.n > _MOST_PENALISED or model.integer.all() or not (equal := rows.lower == rows.upper).any():
        return None
    a, largest = rows.sizes[equal], float(abs(np.r_[model.weight, model.diagonal]).max())
    for penalty in largest * np.array(_PENALTIES):
        found = convexity(_penalised(model, rows, penalty), control, shift=False)
        # Gershgorin's discs hold the rounding of that sum.
        sizes = penalty * (a.sum(axis=1) @ a) + abs(model.diagonal) + model.abs_neighbour_sum(np.ones(model.n))
        if found and ((curvature := found.curvature - ROUNDOFF * (equal.sum() + 4) * sizes) > 0).all():
            return Convexity(found.shift, curvature, False, penalty=penalty)
    return None


def _penalised(model: Model, rows: LinearRows, penalty: float) -> Model:
    """With this weight on the squares of what the equalities are missed by, less a constant."""
    if not penalty:
        return model
    equal = rows.lower == rows.upper
    a = rows.a[equal]
    squares = sp.csr_array(penalty * (a.T @ a))
    above = sp.triu(model.couplings() + 2 * squares, 1)
    start, neighbour, weight = graph_of(sp.csr_array(above + above.T))[:3]
    diagonal, linear = model.diagonal + squares.diagonal(), model.linear - 2 * penalty * (rows.lower[equal] @ a)
    return model._replace(start=start, neighbour=neighbour, weight=weight, diagonal=diagonal, linear=linear)


def relax_under_rows(
    frame: Frame,
    rows: LinearRows,
    box: Model,
    known: Convexity,
    control: Control,
    *,
    polished: bool,
    if_stopped: Callable[[RelaxedUnderRows], None] | None = None,
) -> RelaxedUnderRows:
    """The continuous relaxation of a box of the frame's model, whose rows these are.

    With a shift the bound is on the model, whose box must be finite. Without one it is on the objective itself.
    `if_stopped` is given what Clarabel has found, if a limit cuts the polishing short.
    """
    under, constant = underestimator(box, known.shift * box.free)
    relaxation = _Relaxation(Frame.of(under) if known.shift.any() else frame, rows, under, known, control)
    try:
        found = relaxation.solve(polished)
    except (Stop, KeyboardInterrupt):
        if if_stopped and (rough := relaxation.rough):
            if_stopped(rough._replace(bound=sum_down([rough.bound, constant])))
        raise
    return found._replace(bound=sum_down([found.bound, constant]))


class _Relaxation:
    def __init__(self, frame: Frame, rows: LinearRows, box: Model, known: Convexity, control: Control) -> None:
        self.frame, self.rows, self.box, self.known, self.control = frame, rows, box, known, control
        self.rough: RelaxedUnderRows | None = None

    def solve(self, polished: bool) -> RelaxedUnderRows:
        box, rows, control = self.box, self.rows, self.control
        at, none = start_point(box), np.zeros(rows.m)
        if not box.free.any():
            return self._bound_at(at, none)
        found = interior_point(_penalised(box, rows, self.known.penalty), rows, control)
        if (found is None or rows.broken(found.x, box, 1e-8).any()) and refutation(box, rows, control) is not None:
            return RelaxedUnderRows(at, math.inf)
        if found is None:
            return self._bound_at(at, none)
        best = self.rough = self._bound_at(found.x, found.y)
        if not (polished or box.huge.any()):
            return best
        best = self._polished(found, best)
        # The rows may have no part in the optimum's value, as where a singular form reaches 0.
        return max(best, self._bound_at(at, none)._replace(x=best.x), key=_BOUND)

    def _bound_at(self, x: Floats, y: Floats) -> RelaxedUnderRows:
        return Point(self.frame, self.rows, self.box, x).bound(self.known, np.zeros(len(x)), y)

    def _polished(self, found: InteriorPoint, best: RelaxedUnderRows) -> RelaxedUnderRows:
        """The best bound on the way, with the last point that is feasible and no worse than Clarabel's."""
        box, rows, onto = self.box, self.rows, Projection(self.box, self.rows, self.control)
        x, y, kept = found.on_face, found.y * found.tight, found.x
        for _ in range(_RECENTRINGS):
            point = Point(self.frame, rows, box, x)
            solver = ActiveSet(point.model, point.rows, box.free, self.control)
            step, y = solver.solve(point.model, np.zeros(box.n), y)
            new = point.bound(self.known, step, y)
            best, x = max(new, best, key=_BOUND), onto(new.x)
            doubt = 1e-9 * box.magnitude(found.x) + 2 * float(abs(found.y) @ rows.excess(found.x))
            if not rows.admit(x, box) or box.value(x) > box.value(found.x) + doubt:
                y = found.y * found.tight
                break
            kept = x
            if abs(step).max() <= 8 * ROUNDOFF * abs(point.own.origin).max():
                break
        if best.lost is not None and best.lost.any():
            # The last guess leads to the least multipliers, where dependent rows have left Clarabel's huge.
            guesses = y, found.y * found.tight, 1e-30 * found.y * found.tight
            best = max(*(self._mended(kept, guess) for guess in guesses), best, key=_BOUND)
        return best._replace(x=onto(kept))

    def _mended(self, x: Floats, y: Floats) -> RelaxedUnderRows:
        """At a degenerate point the face leaves the multipliers open, and a slope that is a hair off zero costs a vast
        range dearly. Such variables join the face, and rows whose multipliers turn leave it."""
        point = Point(self.frame, self.rows, self.box, x)
        solver, face = ActiveSet(point.model, point.rows, self.box.free, self.control), np.zeros(len(x), bool)
        new = point.bound(self.known, np.zeros(len(x)), y)
        for _ in range(_MENDINGS):
            if new.lost is None or not new.lost.any():
                break
            face |= new.lost | (point.model.inside(0) & (self.known.curvature > 0))
            step, y = solver.stationary(point.model, face, y)
            y = self.rows.valid(y * (abs(y) > 1e-18 * max(abs(y).max(), abs(self.box.linear).max())))
            new = point.bound(self.known, step, y)
        return new

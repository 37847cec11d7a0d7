"""Whether a model is convex, or becomes so by a small shift of its diagonal, with the proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control, Stop
from boxhull.core.model import Model
from boxhull.core.rounding import box_error, rounding_weights
from boxhull.evaluation.squares import Squares
from boxhull.result import Status
from boxhull.solver.convex.dense import DenseHessian
from boxhull.structure.curvature import NEARLY, Curvature, flatness, maybe_convex
from boxhull.structure.factor_order import factor_order
from boxhull.support.arrays import Floats, Ints

AtLeast = Callable[[Floats], Floats]
"""For the wanted μ, numbers just under them with d'Qd >= Σ μ_i d_i²; or -inf."""

# Tuned on `fits`, `convex-integers` and `cutest`.
_SMALL = 300
"""Variables up to which LAPACK beats a sparse method on any graph."""
_PENALTY_DEGREE = 4
"""Neighbours that every variable must have for a penalty to be looked for."""
_MOST_SPECTRAL = 400
"""Variables up to which all eigenvalues are cheap next to a search."""


class Convexity(NamedTuple):
    """d'Qd + Σ shift_i d_i² >= Σ curvature_i d_i². Where the curvature is negative, that is by rounding alone."""

    shift: Floats
    curvature: Floats
    dense: bool
    """Whether to work on a dense matrix."""
    noise: Floats | None = None
    """The slopes that count as zero along flat directions; `None` if none may."""
    penalty: float = 0.0
    """Under rows, this times the squares of the equalities' A·d is on the left too."""

    @property
    def definite(self) -> bool:
        return not self.shift.any() and bool((self.curvature > 0).all())

    def flattened(self) -> Convexity:
        """With curvature of rounding size counted as zero."""
        return self._replace(curvature=self.curvature.clip(0))

    def restrict(self, keep: Ints) -> Convexity:
        noise = None if self.noise is None else self.noise[keep]
        return Convexity(self.shift[keep], self.curvature[keep], self.dense or len(keep) <= _SMALL, noise)


def convexity(model: Model, control: Control, fit: Squares | None = None, *, shift: bool = True) -> Convexity | None:
    """A fit is convex up to the rounding of A'A. Without `shift`, nearly convex is not enough.

    Raises:
        Stop: With `memory_limit`, if only a factorisation could make the box finite and none fits.
    """
    if fit is None and not maybe_convex(model, NEARLY).all():
        return None
    none, fits = np.zeros(model.n), DenseHessian.fits(model, control)
    dense = fits and (model.n <= _SMALL or len(model.neighbour) > model.n**2 / cost.DENSE_OPERATIONS)
    # Gershgorin's discs need no factorisation, however wide the graph.
    row = 0.5 * model.abs_neighbour_sum(np.ones(model.n))
    error = rounding_weights(model) * (model.diagonal + row)
    margin = model.diagonal - row - error
    if (margin > 1e-6 * model.diagonal).all():
        return Convexity(none, margin, dense)
    known = None if fit is None else Convexity(none, -fit.gram_error * model.diagonal, dense)
    # A factor of a sparse fit can cost far more than its solve, and with too few rows it finds no curvature.
    if fit is not None and (not dense or fit.A.shape[0] < model.n):
        return known
    if (proof := curvature_test(model, dense, control)) is not None:
        found = _by_factorisation(model, *proof, shift and not known)
        return Convexity(*found, dense) if found else known
    if known or (margin >= -2 * error).all():
        return known or Convexity(none, margin, dense)
    if model.infinite.any():
        raise Stop(Status.MEMORY_LIMIT)
    return None


def curvature_test(model: Model, dense: bool, control: Control) -> tuple[AtLeast, Floats] | None:
    """A test by factorisation, and the fraction of the diagonal that rounding hides from it; `None` if none fits."""
    hidden = np.full(model.n, flatness(model))
    ordering = None if dense else factor_order(model, control)
    if DenseHessian.fits(model, control) and (
        not ordering or ordering.flops > model.n**3 / (3 * cost.DENSE_OPERATIONS)
    ):
        return DenseHessian(model, control).at_least, hidden
    if not ordering:
        return None
    curvature = Curvature(ordering.tree(model), np.zeros(model.n, np.int64), control)
    return partial(curvature.at_least, model.diagonal), np.maximum(hidden, 2 * curvature.rounding)


def _by_factorisation(model: Model, at_least: AtLeast, hidden: Floats, shift: bool) -> tuple[Floats, Floats] | None:
    """The shift and the curvature."""
    none, diagonal = np.zeros(model.n), model.diagonal
    if ((proven := at_least(1e-6 * diagonal)) > 0).all():
        return none, proven
    if np.isfinite(flat := at_least(-hidden * diagonal)).all():
        for fraction in (1e-9, 1e-12):
            if ((proven := at_least(fraction * diagonal)) > 0).all():
                return none, proven
        return none, flat
    low, high = float(hidden.max()), NEARLY
    if not shift or model.infinite.any() or not np.isfinite(proven := at_least(-high * diagonal)).all():
        return None
    while high > 1.5 * low:
        middle = math.sqrt(low * high)
        if np.isfinite(found := at_least(-middle * diagonal)).all():
            high, proven = middle, found
        else:
            low = middle
    return -proven, none


def penalty_form(model: Model, control: Control) -> Convexity | None:
    """For binaries whose squares were folded into their linear terms, the shift that brings the squares back.

    A penalty ‖Ax - b‖² has low rank. With its diagonal changed evenly, it shows as a least eigenvalue that many share.
    """
    n, span = model.n, model.upper - model.lower
    if (
        (model.multivalued | ~model.free).any()
        or n > _MOST_SPECTRAL
        or model.degree.min() < _PENALTY_DEGREE
        or not DenseHessian.fits(model, control)
    ):
        return None
    form = model.couplings().toarray() * np.outer(span, span) / 2
    values = np.linalg.eigvalsh(form)
    if not values[n // 4] - values[0] < 1e-3 * (values[-1] - values[0]):
        return None
    shift = -values[0] / span**2 - model.diagonal
    shifted = model._replace(diagonal=model.diagonal + shift)
    proven = DenseHessian(shifted, control).at_least(-4 * flatness(model) * shifted.diagonal)
    return Convexity(shift, proven, True) if np.isfinite(proven).all() else None


def underestimator(box: Model, shift: Floats) -> tuple[Model, float]:
    """The box's continuous model plus Σ shift·(x - lower)(x - upper), and the constant that goes with it.

    That sum is never positive on the box if the shift is nonnegative, and is 0 wherever a variable is two-valued.
    """
    relaxed = box._replace(integer=np.zeros(box.n, bool), plus_loop=np.ones(box.n, bool))
    if not shift.any():
        return relaxed, 0.0
    added = box._replace(weight=0 * box.weight, diagonal=shift, linear=-shift * (box.lower + box.upper))
    model = relaxed._replace(diagonal=box.diagonal + shift, linear=box.linear + added.linear)
    own = added._replace(diagonal=abs(shift) + abs(box.diagonal), linear=abs(added.linear) + abs(box.linear))
    return model, math.fsum(shift * box.lower * box.upper) - box_error(own) / 6

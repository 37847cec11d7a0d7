"""Rounding in users' bounds: 0.3 / 0.1 lies below 3, and is meant to be 3."""

from __future__ import annotations

from typing import Any

import numpy as np

from boxhull.support.arrays import Bools, Floats

_ULPS = 4 * 2.0**-52
_MOST = 1e-3
"""From about 1e12 a few ulps are a sizeable part of a unit, and a miss by that much is meant."""


def meet(lb: Floats, ub: Floats, integer: Bools) -> tuple[Floats, Floats]:
    """The bounds, with those that miss an integer or cross by a few ulps made to meet."""
    if integer.any():
        lb = np.where(integer, np.minimum(lb, whole_if_near(lb, abs(lb))), lb)
        ub = np.where(integer, np.maximum(ub, whole_if_near(ub, abs(ub))), ub)
    if (crossed := lb > ub).any():
        lb, ub = lb.copy(), ub.copy()
        for i in np.flatnonzero(crossed).tolist():
            low, high = float(lb[i]), float(ub[i])
            if low - high <= min(_ULPS * abs(low), _MOST):
                lb[i] = ub[i] = min(low, high, key=lambda end: len(repr(end)))  # the one that was typed
    return lb, ub


def whole_if_near(value: Any, size: Any) -> Any:
    """A value, or the whole number that it misses only by the rounding of terms of this size."""
    with np.errstate(invalid="ignore"):
        whole = np.rint(value) + 0.0
        return np.where(abs(value - whole) <= np.minimum(_ULPS * size, _MOST), whole, value)

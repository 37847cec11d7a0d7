"""The bound of a convex model from any point.

With d'Qd >= Σ μ_i d_i² and g the gradient at x, f(x + d) >= f(x) + Σ (g_i d_i + μ_i d_i²). Each term is minimised alone
over the box, so the bound holds however inexact x is. A negative μ_i costs nothing at a bound whose slope covers it.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rounding import rounding_weights
from boxhull.support.arrays import ROUNDOFF, Floats
from boxhull.support.jit import kernel


def gaps_at(model: Model, x: Floats, curvature: Floats) -> Floats:
    """What each variable adds to f(x) less the bound: how far below 0 its term can go."""
    error = rounding_weights(model) * model.slope_sizes(x)
    return separable_gaps(model.gradient(x), error, curvature, model.lower - x, model.upper - x)


@kernel
def separable_gaps(slope: Floats, error: Floats, curvature: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far below 0 each g·d + μ·d² can go for lower <= d <= upper, with g within `error` of the slope."""
    gaps = np.zeros(len(slope))
    for i in range(len(slope)):
        spread, bend = error[i] + 4 * ROUNDOFF * abs(slope[i]), curvature[i]
        for rate, room in ((slope[i] - spread, upper[i]), (-slope[i] - spread, -lower[i])):
            if room > 0 and bend > 0 and rate < 0:
                step = min(rate / (-2 * bend), room)
                gaps[i] = max(gaps[i], -step * (rate + bend * step))
            elif room > 0 and (bend < 0 or rate < 0):
                gaps[i] = max(gaps[i], -room * (rate + (bend * room * (1 + 1e-9) if bend else 0.0)))
    return gaps * (1 + 1e-9)

"""The inner loop of the active-set method: descent within one face, on a triangular factor."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.support.arrays import Bools, Floats, Ints
from boxhull.support.jit import heavy_kernel, helper, kernel

AT_MINIMUM, SHRUNK, FLAT = 0, 1, 2

# Tuned on `fits` and `dense-convex`.
_LEAST_UPDATES, _SLICE = 50, 2e8
"""What one call may do: so many updates of the factor, and then so many operations more."""
_FEW_UPDATES, _VARIABLES_PER_UPDATE, _SMALL = 20, 30, 100
"""A new factor is cheaper than so many updates and one more for every so many variables, unless they are this few."""


@kernel
def scaled_matrix(model: Model, root: Floats) -> Floats:
    """Q, with each row and column divided by its root."""
    matrix, inverse = np.zeros((len(root), len(root))), 1 / root
    for i in range(len(root)):
        for e in range(model.start[i], model.start[i + 1]):
            matrix[i, model.neighbour[e]] = model.weight[e] * (0.5 * inverse[i]) * inverse[model.neighbour[e]]
        matrix[i, i] = model.diagonal[i] * inverse[i] * inverse[i]
    return matrix


@heavy_kernel(lambda r, *_: len(r) ** 3)
def descend_face(r: Floats, z: Floats, low: Floats, high: Floats, flat: Floats, x: Floats, p: Floats) -> int:
    """Lower ‖r·(x - x₀) + z‖² within low <= x <= high. A variable that meets a bound stays there.

    Ends at the minimum of what is left of the face, or once so many have left it that a new factor is cheaper, or
    before a Newton step p that only the stand-in curvature `flat` keeps finite. The factor and z are used up.
    """
    n = len(z)
    alive, breakpoints, image = np.ones(n, np.bool_), np.zeros(n), np.zeros(n)
    hit, budget = np.zeros(n, np.int64), _LEAST_UPDATES + _SLICE / (n * n + 1)
    while budget > 0:
        blocked, gain, stand_in = False, 0.0, 0.0
        _newton(r, z, alive, p)
        for j in range(n):
            breakpoints[j] = ((high[j] if p[j] > 0 else low[j]) - x[j]) / p[j] if p[j] else np.inf
            blocked |= breakpoints[j] < 1
            gain, stand_in, image[j] = gain + np.square(z[j]), stand_in + np.square(flat[j] * p[j]), -z[j]
        if not blocked and stand_in > 0.5 * gain:
            return FLAT
        if not blocked:
            for j in range(n):
                x[j] = min(max(x[j] + p[j], low[j]), high[j])
            return AT_MINIMUM
        count = _search(r, z, image, low, high, x, p, breakpoints, hit)
        if count > _FEW_UPDATES + n / _VARIABLES_PER_UPDATE and n > _SMALL:
            break
        for k in range(count):
            _remove(r, z, alive, hit[k])
        budget -= 1 + count
    return SHRUNK


@helper
def _newton(r: Floats, z: Floats, alive: Bools, p: Floats) -> None:
    for i in range(len(z) - 1, -1, -1):
        total, row, rest = z[i], r[i, i + 1 :], p[i + 1 :]
        for j in range(len(row) if alive[i] else 0):
            total += row[j] * rest[j]
        p[i] = -total / r[i, i] if alive[i] else 0.0


@helper
def _search(
    r: Floats, z: Floats, image: Floats, low: Floats, high: Floats, x: Floats, p: Floats, breakpoints: Floats, hit: Ints
) -> int:
    """Go to the first minimum along the step's projection onto the box, and list the variables that met a bound."""
    time, count, n = 0.0, 0, len(z)
    while True:
        j, slope, curvature = 0, 0.0, 0.0
        for i in range(n):
            j = i if breakpoints[i] < breakpoints[j] else j
            slope, curvature = slope + z[i] * image[i], curvature + np.square(image[i])
        best = -slope / curvature if slope < 0 else 0.0
        length = min(best, breakpoints[j] - time) if count else breakpoints[j]  # the Newton step is downhill to its end
        for i in range(n):
            z[i] += length * image[i]
        if count == n or (count and best < breakpoints[j] - time):
            for i in range(n):
                x[i] = min(max(x[i] + (time + length) * p[i], low[i]), high[i])
            return count
        for i in range(j + 1):
            image[i] -= r[i, j] * p[j] if r[i, i] else 0.0
        time, x[j] = breakpoints[j], high[j] if p[j] > 0 else low[j]
        p[j], breakpoints[j], hit[count] = 0.0, np.inf, j
        count += 1


@helper
def _remove(r: Floats, z: Floats, alive: Bools, j: int) -> None:
    """Without its variable, a row of the factor is folded into those below it by Givens rotations, and then cleared."""
    alive[j] = False
    for i in range(j + 1, len(z)):
        if alive[i] and r[j, i]:
            norm = np.hypot(r[i, i], r[j, i])
            cos, sin, kept, gone = r[i, i] / norm, r[j, i] / norm, r[i, i:], r[j, i:]
            for k in range(len(kept)):
                kept[k], gone[k] = cos * kept[k] + sin * gone[k], cos * gone[k] - sin * kept[k]
            z[i], z[j] = cos * z[i] + sin * z[j], cos * z[j] - sin * z[i]
    r[j, j] = z[j] = 0.0

"""Products of rows with bounds (Sherali and Adams), in spin form."""

from typing import NamedTuple

import numpy as np

from boxhull.evaluation.compensated import Rows
from boxhull.support.arrays import ROUNDOFF, Floats, Ints
from boxhull.support.jit import heavy_kernel


class Pairs(NamedTuple):
    """For each variable, the others with which its product has a column, and itself."""

    start: Ints
    other: Ints
    column: Ints


@heavy_kernel(lambda sides, limit, pairs, recipes, *_: np.diff(sides.start)[recipes[:, 0]].sum() + len(pairs.other))
def products(
    sides: Rows, limit: Floats, pairs: Pairs, recipes: Ints, z: Floats, build: bool
) -> tuple[Floats, Ints, Ints, Floats, Floats]:
    """For each recipe (r, j, s), the cut (1 + s·y_j)(g_r'y - h_r) >= 0; how far z is from it; and if asked, the cuts.

    A product that has no column is replaced by the McCormick plane that is tightest at z: c·Y <= |c| - σ(|c|·y_j - c·y_k).
    Recipes with the same j should stand together.
    """
    room = 0
    for k in range(len(recipes) if build else 0):
        room += 2 * (sides.start[recipes[k, 0] + 1] - sides.start[recipes[k, 0]]) + 1
    start, column, value = np.zeros(len(recipes) + 1, np.int64), np.zeros(room, np.int64), np.zeros(room)
    missed, right = np.zeros(len(recipes)), np.zeros(len(recipes))
    where, stamp, size = np.zeros(len(pairs.start), np.int64), np.zeros(len(pairs.start), np.int64), 0
    for k in range(len(recipes)):
        r, j, s = recipes[k, 0], recipes[k, 1], recipes[k, 2]
        for e in range(pairs.start[j], pairs.start[j + 1] if k == 0 or recipes[k - 1, 1] != j else 0):
            where[pairs.other[e]], stamp[pairs.other[e]] = pairs.column[e], j + 1
        own, side, left, sizes = -s * limit[r], limit[r], 0.0, abs(limit[r])
        for e in range(sides.start[r], sides.start[r + 1]):
            i, a = sides.column[e], sides.data[e]
            c, sizes = s * a, sizes + abs(a)
            if stamp[i] == j + 1:
                left += c * z[where[i]]
                if build and a:
                    column[size], value[size], size = where[i], c, size + 1
            else:
                sign = 1.0 if abs(c) * z[j] >= c * z[i] else -1.0
                own, side, a = own - sign * abs(c), side - abs(c), a + sign * c
            if i == j:
                own += a
            else:
                left += a * z[i]
                if build and a:
                    column[size], value[size], size = i, a, size + 1
        if build:
            column[size], value[size], size = j, own, size + 1
        right[k] = side - 4 * ROUNDOFF * (sides.start[r + 1] - sides.start[r] + 2) * sizes
        start[k + 1], missed[k] = size, right[k] - left - own * z[j]
    return missed, start, column[:size], value[:size], right

"""Bound tightening for quadratics. The box that it leaves holds an optimum, so it must never touch a hull.

With the others anywhere in their ranges, the terms in x are  q x² + b x  for some b in an interval. That confines
a convex variable to its best responses, and fixes a two-valued one whose better end never changes. Every such
step can be made on any point without raising its value, so the infimum is kept even where it is not attained.
Under rows, a step goes no further than is sure to keep the point feasible.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.support.arrays import ROUNDOFF, Floats
from boxhull.support.jit import heavy_kernel

# Tuned on `cutest`.
_PASSES = 20
"""Passes over the model that tightening may cost."""
_LEAST_VISITS = 10**5
"""Visits of edges that it gets on top, so that small models always come to rest."""
_SHRUNK = 0.95
"""The fraction of its old range below which a variable's neighbours are looked at again."""
_NO_ROWS = np.zeros((2, 0))


def tighten(model: Model, passes: int = _PASSES, reach: Floats = _NO_ROWS) -> Model:
    """The model on a smaller box, after at most the work of `passes` passes over it. `reach` is from `free_moves`."""
    tightened = model._replace(lower=model.lower.copy(), upper=model.upper.copy())
    _tighten(tightened, passes * model.size + _LEAST_VISITS, reach)
    return tightened


@heavy_kernel(lambda model, budget, _: min(budget, _PASSES * model.size))
def _tighten(model: Model, budget: int, reach: Floats) -> None:
    start, neighbour, weight, diagonal, linear, lower, upper, integer, _ = model
    n = len(linear)
    queue, resting = np.empty(n, np.int64), np.zeros(n, np.int64)
    for i in range(n):
        queue[i] = i
    head, waiting = 0, n
    while waiting and budget > 0:
        i = queue[head]
        head, waiting, resting[i] = head + 1 if head + 1 < n else 0, waiting - 1, 1
        low, high, q = lower[i], upper[i], diagonal[i]
        if low == high:
            continue
        least = most = linear[i]
        least_size = most_size = abs(least)
        for e in range(start[i], start[i + 1]):
            a, b = weight[e] * lower[neighbour[e]], weight[e] * upper[neighbour[e]]
            least, least_size = least + min(a, b), least_size + abs(min(a, b))
            most, most_size = most + max(a, b), most_size + abs(max(a, b))
        # Widened by more than this sum and the steps below can round.
        margin = ROUNDOFF * (start[i + 1] - start[i] + 8)
        least, most = least - margin * least_size, most + margin * most_size
        budget -= start[i + 1] - start[i] + 1

        down, up = (reach[0, i], reach[1, i]) if reach.shape[1] else (-np.inf, np.inf)
        if q > 0:
            first, last = -most / (2 * q), -least / (2 * q)
            if integer[i]:  # the best integer is the nearest one
                first, last = np.ceil(first - 0.5), np.floor(last + 0.5)
            low, high = min(max(min(first, up), low), high), max(min(max(last, down), high), low)
        if q <= 0 or (integer[i] and high - low == 1):
            # The value at the upper end, less that at the lower, is (high - low)·(q·(low + high) + b).
            down, up = max(down, low), min(up, high)
            falling, rising = (q * (down + high), q * (low + up)) if q else (0.0, 0.0)
            if -np.inf < down < high and least + falling >= 4 * ROUNDOFF * abs(falling):
                high = down
            elif low < up < np.inf and most + rising <= -4 * ROUNDOFF * abs(rising):
                low = up
        shrunk = (
            high - low < _SHRUNK * (upper[i] - lower[i]) or (low > lower[i] == -np.inf) or (high < upper[i] == np.inf)
        )
        lower[i], upper[i] = low + 0.0, high + 0.0
        for e in range(start[i], start[i + 1] if shrunk else 0):
            if resting[neighbour[e]]:
                queue[head + waiting - (n if head + waiting >= n else 0)] = neighbour[e]
                waiting, resting[neighbour[e]] = waiting + 1, 0

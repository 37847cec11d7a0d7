"""When a point is optimal. Nothing here depends on the point itself, and all is in the user's units."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from boxhull._arrays import Floats
from boxhull._extras import NO_EXTRAS, Extras
from boxhull._jit import kernel
from boxhull._model import Model
from boxhull.options import Options

MOST_ABSOLUTE, NEGLIGIBLE = 1e-6, 1e-8
"""The default absolute gap is the lesser of the first, and of the second times the median coefficient."""


def judge(
    d: float, size: float, options: Options, median: Callable[[], float], only_rounding: bool
) -> tuple[bool, float]:
    """Whether a point is optimal, and the gap to report.

    Args:
        d: |objective - bound|.
        size: min(|objective|, |objective - constant|).
        median: Gives the median coefficient, which takes a pass over the problem.
        only_rounding: Whether the solve has finished, with a value and a distance that are nothing but rounding.
    """
    zero = only_rounding and size <= 10 * d and d <= NEGLIGIBLE * median()
    if d == 0 or zero or (d <= MOST_ABSOLUTE and d <= min(NEGLIGIBLE * median(), absolute_gap(options, median))):
        return True, 0.0
    gap = d / size if size else math.inf
    return math.isfinite(d) and (gap <= options.gap or d <= (options.absolute_gap or 0)), gap


def absolute_gap(options: Options, median: Callable[[], float]) -> float:
    return min(MOST_ABSOLUTE, NEGLIGIBLE * median()) if options.absolute_gap is None else float(options.absolute_gap)


def median_coefficient(model: Model, extras: Extras = NO_EXTRAS) -> float:
    """The median size of the nonzero coefficients, as given or on the unit box, whichever is smaller."""
    others = np.abs([*extras.terms.values(), *(h.weight for h in extras.functions.values())], dtype=float)
    versions = [(model.linear, np.ones(model.n))]
    if model.reach.max(initial=0) < 1e100:
        versions.append((model.gradient(model.lower), model.upper - model.lower))
    medians = []
    for linear, span in versions:
        sizes = _coefficients(model, linear, span, others)
        if count := len(sizes):
            sizes.sort()  # NumPy's selection is far slower when most are equal
            medians.append(sizes[(count - 1) // 2] / 2 + sizes[count // 2] / 2)
    return float(min(medians, default=0.0))


@kernel
def _coefficients(model: Model, linear: Floats, span: Floats, others: Floats) -> Floats:
    """Their nonzero sizes, with each variable's range stretched by its span."""
    sizes, count = np.empty(len(model.weight) // 2 + 2 * len(span) + len(others) + 1), 0
    for i in range(len(span)):
        for e in range(model.start[i], model.start[i + 1]):
            if i < model.neighbour[e]:
                sizes[count] = abs(model.weight[e]) * span[i] * span[model.neighbour[e]]
                count += sizes[count] != 0
        for size in (model.diagonal[i] * span[i], linear[i]):
            sizes[count] = abs(size) * span[i]
            count += sizes[count] != 0
    for size in others:
        sizes[count] = size
        count += size != 0
    return sizes[:count]

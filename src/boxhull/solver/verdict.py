"""When a point is optimal. All is in the user's units, and no tolerance grows with the terms at the point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from boxhull._arrays import Floats
from boxhull._extras import NO_EXTRAS, Extras
from boxhull._jit import kernel
from boxhull._model import ROUNDOFF, Model
from boxhull.options import Options
from boxhull.solver.frame import Objective

_MOST_ABSOLUTE, _NEGLIGIBLE = 1e-6, 1e-8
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
    absolute = _MOST_ABSOLUTE if options.absolute_gap is None else options.absolute_gap
    zero = only_rounding and size <= 10 * d
    if d == 0 or ((zero or d <= min(absolute, _MOST_ABSOLUTE)) and d <= _NEGLIGIBLE * median()):
        return True, 0.0
    gap = d / size if size else math.inf
    return math.isfinite(d) and (gap <= options.gap or d <= (options.absolute_gap or 0)), gap


class Rule:
    """`judge` for one problem. A value is a list of terms that add up to the objective, constant included."""

    def __init__(self, objective: Objective, extras: Extras, constant: float, options: Options) -> None:
        self.objective, self.extras, self.constant, self.options = objective, extras, constant, options
        self._excused = (math.nan, 0.0)

    @cached_property
    def median(self) -> float:
        return median_coefficient(self.objective.model, self.extras) / self.objective.scale

    @cached_property
    def least(self) -> float:
        """The size of the smallest coefficient that is not zero."""
        model = self.objective.model
        sizes = _coefficients(model, model.linear, np.ones(model.n), _weights(self.extras))
        return float(sizes.min(initial=math.inf)) / self.objective.scale

    def apply(self, d: float, value: Sequence[float], x: Floats, finished: bool) -> tuple[bool, float]:
        return judge(d, self.size(value), self.options, lambda: self.median, finished and d <= self.excused(value, x))

    def size(self, value: Sequence[float]) -> float:
        return lesser_size(value, -self.constant)

    def allowed(self, value: Sequence[float]) -> float:
        """The distance from the bound at which a solve may stop."""
        size, absolute = self.size(value), self.options.absolute_gap
        relative = self.options.gap * size if size else 0.0
        if absolute is None:
            absolute = 0.0 if relative >= _MOST_ABSOLUTE else min(_MOST_ABSOLUTE, _NEGLIGIBLE * self.median)
        return max(relative, float(absolute))

    def excused(self, value: Sequence[float], x: Floats) -> float:
        """The distance that may be put down to rounding: none, unless the value is zero but for the rounding of its terms.

        A heavy row or a penalty makes the median coefficient large, and would let any small value pass for zero.
        Nor may it hide what the least coefficient could gain.
        """
        objective, total = self.objective, math.fsum(value)
        if self._excused[0] != total:
            terms = (objective.model.magnitude(x) + self.extras.magnitude(x)) / objective.scale + abs(self.constant)
            exact = objective.squares is not None or (not self.extras and objective.whole)  # so that only x has rounded
            rounding = terms * ((100 * ROUNDOFF) ** 2 * len(x) if exact else 4 * ROUNDOFF)
            most = 0.0
            if abs(total) <= rounding or self.size(value) <= rounding:  # zero, or just the constant
                most = max(100 * rounding, 1e-3 * self.least)
            self._excused = total, most if abs(total) <= rounding else min(most, 1e-10 * abs(total))
        return self._excused[1]


def lesser_size(terms: Sequence[float], constant: float) -> float:
    """What the gap is relative to: a sum's size, with the constant or without. No constant makes it larger."""
    return min(abs(math.fsum(terms)), abs(math.fsum([*terms, constant])))


def median_coefficient(model: Model, extras: Extras = NO_EXTRAS) -> float:
    """The median size of the nonzero coefficients, as given or on the unit box, whichever is smaller."""
    others, versions = _weights(extras), [(model.linear, np.ones(model.n))]
    if model.reach.max(initial=0) < 1e100:
        versions.append((model.gradient(model.lower), model.upper - model.lower))
    medians = []
    for linear, span in versions:
        sizes = _coefficients(model, linear, span, others)
        if count := len(sizes):
            sizes.sort()  # NumPy's selection is far slower when most are equal
            medians.append(sizes[(count - 1) // 2] / 2 + sizes[count // 2] / 2)
    return float(min(medians, default=0.0))


def _weights(extras: Extras) -> Floats:
    return np.abs([*extras.terms.values(), *(h.weight for h in extras.functions.values())], dtype=float)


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

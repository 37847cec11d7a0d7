"""When a point is optimal. All is in the user's units, and no tolerance grows with the terms at the point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boxhull.core.frame import Objective
from boxhull.core.magnitudes import least_coefficient, lesser_size, median_coefficient
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.evaluation.compensated import Terms, negated
from boxhull.options import MOST_ABSOLUTE_GAP, NEGLIGIBLE, Options
from boxhull.support.arrays import ROUNDOFF, Floats


class Verdict(NamedTuple):
    """The values are those of the minimisation, with the constant and in the user's units."""

    x: Floats | None
    value: float
    bound: float
    gap: float
    optimal: bool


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
    absolute = MOST_ABSOLUTE_GAP if options.absolute_gap is None else options.absolute_gap
    zero = only_rounding and size <= 10 * d
    if d == 0 or ((zero or d <= min(absolute, MOST_ABSOLUTE_GAP)) and d <= NEGLIGIBLE * median()):
        return True, 0.0
    gap = d / size if size else math.inf
    return math.isfinite(d) and (gap <= options.gap or d <= (options.absolute_gap or 0)), gap


class OptimalityRule:
    """`judge` for one problem. A value is a list of terms that add up to the objective, constant included."""

    def __init__(self, objective: Objective, nonquadratic: Nonquadratic, constant: float, options: Options) -> None:
        self.objective, self.nonquadratic, self.constant, self.options = objective, nonquadratic, constant, options
        self._zero_tolerance = (math.nan, 0.0)

    @cached_property
    def median(self) -> float:
        return median_coefficient(self.objective.model, self.nonquadratic) / self.objective.scale

    @cached_property
    def least(self) -> float:
        least = least_coefficient(self.objective.model, self.nonquadratic) / self.objective.scale
        if (fit := self.objective.squares) is None:
            return least
        entry = float(abs(fit.entries).min(initial=math.inf, where=fit.entries != 0))
        return min(least, entry * entry)  # in A'A, a heavy row hides the light ones

    def apply(self, d: float, value: Sequence[float], x: Floats, finished: bool) -> tuple[bool, float]:
        return judge(
            d, self.size(value), self.options, lambda: self.median, finished and d <= self.zero_tolerance(value, x)
        )

    def size(self, value: Sequence[float]) -> float:
        return lesser_size(value, *self._less_constant)

    @cached_property
    def _less_constant(self) -> Terms:
        """A fit's `constant` is rounded, so that it would differ from the value at 0."""
        if (fit := self.objective.squares) is None:
            return (-self.constant,)
        return negated(fit.expand(np.zeros(self.objective.model.n), gradient=False).value)

    def allowed(self, value: Sequence[float]) -> float:
        """The distance from the bound at which a solve may stop."""
        size, absolute = self.size(value), self.options.absolute_gap
        relative = self.options.gap * size if size else 0.0
        if absolute is None:
            absolute = 0.0 if relative >= MOST_ABSOLUTE_GAP else min(MOST_ABSOLUTE_GAP, NEGLIGIBLE * self.median)
        return max(relative, float(absolute))

    def zero_tolerance(self, value: Sequence[float], x: Floats) -> float:
        """The distance that may be put down to rounding: none, unless the value is zero but for the rounding of its terms.

        A heavy row or a penalty makes the median coefficient large, and would let any small value pass for zero.
        Nor may it hide what the least coefficient could gain.
        """
        objective, total = self.objective, math.fsum(value)
        if self._zero_tolerance[0] != total:
            terms = (objective.model.magnitude(x) + self.nonquadratic.magnitude(x)) / objective.scale + abs(
                self.constant
            )
            exact = objective.squares is not None or (
                not self.nonquadratic and objective.whole
            )  # so that only x has rounded
            rounding = terms * ((100 * ROUNDOFF) ** 2 * len(x) if exact else 4 * ROUNDOFF)
            most = 0.0
            if abs(total) <= rounding:
                most = 1e-3 * self.least
            elif self.size(value) <= rounding:  # just the constant
                most = min(max(100 * rounding, 1e-3 * self.least), 1e-10 * abs(total))
            self._zero_tolerance = total, most
        return self._zero_tolerance[1]

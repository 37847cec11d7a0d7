"""When the optimum is a whole multiple of some step, a bound can be raised to the next multiple."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull._model import Model


class Lattice(NamedTuple):
    step: float
    """0 if none is known."""
    error: float = 0.0
    """How far the optimum may lie from a multiple, since decimals such as 0.1 are not exact."""

    def lift(self, bound: float) -> float:
        if not self.step or not math.isfinite(bound):
            return bound
        return max(bound, math.ceil((bound - self.error) / self.step) * self.step - self.error)

    def enough(self, target: float) -> float:
        """A low bound that still lifts to the target."""
        if self.step:
            low = (math.ceil(target / self.step) - 1 + 1e-6) * self.step + 2 * self.error
            if low < target <= self.lift(low):
                return low
        return target


def lattice_of(model: Model) -> Lattice:
    """Without plus nodes some optimum is at ends of ranges or integral, and so is whole if the bounds are."""
    ends = np.concatenate((model.lower, model.upper))
    if model.plus.any() or not np.isfinite(ends).all() or (ends != np.rint(ends)).any():
        return Lattice(0)
    coefficients = np.concatenate((model.weight, model.diagonal, model.linear))
    most = model.magnitude(np.maximum(model.reach, 1))
    for scale in (1, 4, 10, 100, 1000):
        whole = np.rint(coefficients * scale)
        if most * scale < 2**52 and (abs(coefficients * scale - whole) <= 1e-14 * abs(whole)).all():
            exact = scale in (1, 4) and (coefficients * scale == whole).all()
            return Lattice(int(np.gcd.reduce(whole.astype(np.int64))) / scale, 0.0 if exact else 2e-14 * most)
    return Lattice(0)

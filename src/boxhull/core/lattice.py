"""When the optimum is a whole multiple of some step, a bound can be raised to the next multiple."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.support.arrays import ROUNDOFF, Floats, are_whole


class Lattice(NamedTuple):
    step: float
    """0 if none is known."""
    error: float = 0.0
    """How far the optimum may lie from a multiple, since decimals such as 0.1 are not exact."""

    @property
    def exact(self) -> bool:
        """Whether every sum of the model's terms at a point of the lattice is a double."""
        return bool(self.step) and not self.error

    def round_up(self, bound: float) -> float:
        if not self.step or not math.isfinite(bound):
            return bound
        return max(bound, math.ceil((bound - self.error) / self.step) * self.step - self.error)

    def cutoff_for(self, target: float) -> float:
        """A low bound that still rounds up to the target."""
        if self.step and math.isfinite(target):
            low = (math.ceil(target / self.step) - 1 + 1e-6) * self.step + 2 * self.error
            if low < target <= self.round_up(low):
                return low
        return target


def lattice_of(model: Model) -> Lattice:
    """Without plus nodes some optimum is at ends of ranges or integral, and so is whole if the bounds are."""
    if model.plus.any():
        return Lattice(0)
    ends = np.concatenate((model.lower, model.upper))
    if not are_whole(ends):
        return Lattice(0)
    max_abs = np.maximum(model.max_abs, 1)
    most = model.magnitude(max_abs)
    for scale in (1, 4, 10, 100, 1000):
        if not most * scale < 2**52 or not _whole(model.linear * scale, 1e-6):
            continue
        parts = [part * scale for part in (model.weight, model.diagonal, model.linear)]
        whole = [np.rint(part) for part in parts]
        # The misses are exact, but for the rounding of a product by a power of ten.
        weight, diagonal, linear = (part - near for part, near in zip(parts, whole, strict=True))
        miss = model._replace(weight=weight, diagonal=diagonal, linear=linear).magnitude(max_abs) / scale
        if miss <= 1e-14 * most:
            error = 0.0 if scale in (1, 4) and not miss else 1.01 * miss + 8 * ROUNDOFF * most
            return Lattice(int(np.gcd.reduce(np.concatenate(whole).astype(np.int64))) / scale, error)
    return Lattice(0)


def _whole(values: Floats, within: float) -> bool:
    return bool((abs(values - np.rint(values)) <= within + 1e-14 * abs(values)).all())

"""The primal heuristics of a part: annealing from scratch, and exact re-solves that combine its results."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.solver.heuristics.descent import descend, polish
from boxhull.solver.heuristics.subgraphs import crossover
from boxhull.support.arrays import Floats
from boxhull.support.jit import heavy_kernel

# Tuned on `anytime` and `wide-public`.
_FIRST_SWEEPS, _SWEEPS_GROWTH, _MOST_SWEEPS = 30.0, 1.1, 30.0
"""Sweeps in the first run; the factor from one run to the next; and the most sweeps, for each variable."""
_HOT, _COLD = 0.4, 0.04
"""The first and last temperatures, as fractions of the typical change from a flip."""
_NEVER = 12
"""Temperatures: a rise that is too unlikely to be worth its exponential."""
_CROSSED_FROM, _CROSSED_DEGREE = 100, 16
"""The variables past which points are crossed over, and the mean degree below which they are."""
_MATES, _POOL = 3, 20
"""Points that one is crossed with, and points that are kept to draw those from."""
_CLEAR_GAIN = 1e-5
"""The fraction of the value that counts as an improvement."""
_POLISH_ROUNDS = 6
"""Rounds of polishing for a new incumbent."""
_SHORT_RUN = 1e7
"""Effort of `good_point`."""
_SLICE = 3e7
"""Effort between two looks at the limits."""


class Heuristics:
    def __init__(self, part: Part, control: Control, seed: int = 0) -> None:
        self.part, self.control, self.model = part, control, part.model
        self.rng = np.random.default_rng([control.options.seed, seed])
        self.spent = 0.0
        self.improved_at = 0.0
        """The effort at the last clear improvement."""
        self._sweeps = _FIRST_SWEEPS
        self._pool: list[Floats] = []

    @cached_property
    def _typical_change(self) -> float:
        """The typical change from flipping one variable."""
        model, radius = self.model, self.model.radius
        flip = 2 * radius * np.sqrt(model._replace(weight=model.weight**2).abs_neighbour_sum(radius**2))
        return float(np.median(flip[flip > 0])) if flip.any() else 0.0

    def try_points(self, points: list[Floats]) -> None:
        for point in points:
            self._offer(descend(self.model, point))

    def offer_as_it_is(self, x: Floats) -> None:
        self.part.offer(x)

    def _offer(self, x: Floats) -> None:
        before = self.part.value
        if self.part.offer(x) and self.model.plus.any():
            self.part.offer(polish(self.model, x, self.control, _POLISH_ROUNDS))
        if self.part.value < before - _CLEAR_GAIN * abs(before):
            self.improved_at = self.spent

    def work(self, total: float) -> None:
        """Go on until the effort spent so far comes to `total`. Runs get longer as it grows."""
        model = self.model
        if not self.spent:
            self.try_points([self.part.x])
        while self.spent < total:
            x = self._anneal(int(self._sweeps))
            self._offer(x)
            if model.n > _CROSSED_FROM and len(model.neighbour) < _CROSSED_DEGREE * model.n:
                self._breed(x)
            self._sweeps = min(_SWEEPS_GROWTH * self._sweeps, _MOST_SWEEPS * model.n)

    def _breed(self, x: Floats) -> None:
        """Improve the new point with parts of earlier ones, and the best point with parts of that."""
        child = self._cross(x, [])
        self._cross(self.part.x, [child])
        self._pool = [*self._pool[-_POOL:], child]

    def _cross(self, x: Floats, mates: list[Floats]) -> Floats:
        mates = mates + [self._pool[k] for k in self.rng.permutation(len(self._pool))[:_MATES]]
        child, effort = crossover(self.model, x, mates, self.rng, self.control)
        self.spent += effort
        self._offer(child := descend(self.model, child))
        return child

    def _anneal(self, sweeps: int) -> Floats:
        model = self.model
        x = descend(model, self.rng.uniform(model.lower, model.upper), 1)
        each = cost.ANNEALING_VARIABLE * model.n + cost.ANNEALING_EDGE * len(model.neighbour)
        schedule = self._typical_change * np.geomspace(_HOT, _COLD, sweeps)
        for temperatures in np.array_split(schedule, min(sweeps, int(sweeps * each / _SLICE) + 1)):
            self.control.check("local search")
            _anneal(model, x, model.linear + model.neighbour_sum(x), temperatures, int(self.rng.integers(1, 2**62)))
        self.spent += sweeps * each + cost.ANNEALING_RUN
        return descend(model, x)


def good_point(model: Model, control: Control) -> Floats:
    """From a short run of the heuristics."""
    part = Part.of(model, start_point(model))
    Heuristics(part, control).work(_SHORT_RUN)
    return polish(model, part.x, control)


@heavy_kernel(lambda model, x, slope, temperatures, _: len(temperatures) * (2 * model.n + model.size / 8))
def _anneal(model: Model, x: Floats, slope: Floats, temperatures: Floats, seed: int) -> None:
    """One sweep at each temperature. A multivalued variable is drawn near its best value, and any other may flip."""
    start, neighbour, weight, diagonal, _, lower, upper, integer, _ = model
    state = np.uint64(seed)
    for temperature in temperatures:
        for i in range(len(x)):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            chance, q = ((state >> np.uint64(33)) + 0.5) / 2.0**31, diagonal[i]
            if q > 0 and not (integer[i] and upper[i] - lower[i] == 1):
                new = (np.sqrt(24 * q * temperature) * (chance - 0.5) - slope[i]) / (2 * q)
                new = min(max(np.rint(new) if integer[i] else new, lower[i]), upper[i])
            else:
                new = lower[i] if x[i] == upper[i] else upper[i]
                rise = (new - x[i]) * (q * (new + x[i]) + slope[i])
                if rise > _NEVER * temperature or (rise > 0 and chance > np.exp(-rise / temperature)):
                    continue
            move, x[i] = new - x[i], new
            for e in range(start[i], start[i + 1] if move else 0):
                slope[neighbour[e]] += weight[e] * move

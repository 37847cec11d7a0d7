"""The primal heuristics of a part: annealing from scratch, and exact re-solves that combine its results."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.solver.heuristics.descent import descend, polish
from boxhull.solver.heuristics.subgraphs import recombine
from boxhull.support.arrays import Floats
from boxhull.support.jit import kernel

_SLICE = 3e7
_MATES, _POOL = 3, 20


class Heuristics:
    def __init__(self, part: Part, control: Control, seed: int = 0) -> None:
        self.part, self.control, self.model = part, control, part.model
        self.rng = np.random.default_rng([control.options.seed, seed])
        self.spent = 0.0
        self.improved_at = 0.0
        """The effort at the last clear improvement."""
        self._sweeps = 30.0
        self._pool: list[Floats] = []

    @cached_property
    def _temperature(self) -> float:
        """The typical change from flipping one variable."""
        model, radius = self.model, self.model.radius
        flip = 2 * radius * np.sqrt(model._replace(weight=model.weight**2).abs_neighbour_sum(radius**2))
        return float(np.median(flip[flip > 0])) if flip.any() else 0.0

    def try_points(self, points: list[Floats]) -> None:
        for point in points:
            self._offer(descend(self.model, point))

    def _offer(self, x: Floats) -> None:
        before = self.part.value
        if self.part.offer(x) and self.model.plus.any():
            self.part.offer(polish(self.model, x, self.control, 6))
        if self.part.value < before - 1e-5 * abs(before):
            self.improved_at = self.spent

    def work(self, total: float) -> None:
        """Go on until the effort spent so far comes to `total`. Runs get longer as it grows."""
        model = self.model
        if not self.spent:
            self.try_points([self.part.x])
        while self.spent < total:
            x = self._anneal(int(self._sweeps))
            self._offer(x)
            if model.n > 100 and len(model.neighbour) < 16 * model.n:
                self._breed(x)
            self._sweeps = min(1.1 * self._sweeps, 30.0 * model.n)

    def _breed(self, x: Floats) -> None:
        """Improve the new point with parts of earlier ones, and the best point with parts of that."""
        child = self._cross(x, [])
        self._cross(self.part.x, [child])
        self._pool = [*self._pool[-_POOL:], child]

    def _cross(self, x: Floats, mates: list[Floats]) -> Floats:
        mates = mates + [self._pool[k] for k in self.rng.permutation(len(self._pool))[:_MATES]]
        child, effort = recombine(self.model, x, mates, self.rng, self.control)
        self.spent += effort
        self._offer(child := descend(self.model, child))
        return child

    def _anneal(self, sweeps: int) -> Floats:
        model = self.model
        x, each = (
            descend(model, self.rng.uniform(model.lower, model.upper), 1),
            12.0 * model.n + 0.3 * len(model.neighbour),
        )
        schedule = self._temperature * np.geomspace(0.4, 0.04, sweeps)
        for temperatures in np.array_split(schedule, min(sweeps, int(sweeps * each / _SLICE) + 1)):
            self.control.check("local search")
            _anneal(model, x, model.linear + model.neighbour_sum(x), temperatures, int(self.rng.integers(1, 2**62)))
        self.spent += sweeps * each + 1e5
        return descend(model, x)


def good_point(model: Model, control: Control) -> Floats:
    """From a short run of the heuristics."""
    part = Part.of(model, start_point(model))
    Heuristics(part, control).work(1e7)
    return polish(model, part.x, control)


@kernel
def _anneal(model: Model, x: Floats, slope: Floats, temperatures: Floats, seed: int) -> None:
    """One sweep at each temperature. A convex variable is drawn near its best value, and any other may flip."""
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
                if rise > 12 * temperature or (rise > 0 and chance > np.exp(-rise / temperature)):
                    continue
            move, x[i] = new - x[i], new
            for e in range(start[i], start[i + 1] if move else 0):
                slope[neighbour[e]] += weight[e] * move

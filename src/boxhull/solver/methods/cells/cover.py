"""The cells of each variable, and what they cost.

A cell *holds* a minimiser x* if it is the point x*_i, or an interval around x*_i while the gradient g_i vanishes there
(for an integer: while |g_i| <= q_ii). With midpoints m, radii r and d = m - x* over cells that hold x*,

    f(m) = f(x*) + g'd + d'Qd  <=  f(x*) + Σ q_ii r_i² + Σ |w_ij| r_i r_j + Σ over integers q_ii r_i.

The costs are f(m) less those sums. So a labelling that holds x* costs at most the optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.solver.tables._kernels import MOST_CELLS, Cells
from boxhull.support.arrays import Bools, Floats, Ints, owners, starts
from boxhull.support.jit import kernel


class Cover(NamedTuple):
    """Each variable's cells, ascending. Fixed variables and those that are minimised in closed form have none."""

    start: Ints
    low: Floats
    high: Floats

    @staticmethod
    def of(model: Model) -> Cover:
        """Both ends, and what lies between them if a variable can be best there."""
        step, free = model.integer.astype(float), model.free
        wanted = np.c_[free, model.multivalued, free]
        low = np.c_[model.lower, model.lower + step, model.upper][wanted]
        return Cover(starts(wanted.sum(axis=1)), low, np.c_[model.lower, model.upper - step, model.upper][wanted])

    @property
    def counts(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def select(self, keep: Bools) -> Cover:
        return Cover(starts(keep)[self.start], self.low[keep], self.high[keep])

    def hull(self, box: Model) -> Model:
        """The box, cut down to the span of the cells."""
        covered = self.counts > 0
        return box.with_ranges(covered, self.low[self.start[:-1][covered]], self.high[self.start[1:][covered] - 1])

    def within(self, box: Model, wanted: Bools) -> Cover:
        """What the box leaves of the wanted variables' cells."""
        owner = owners(self.start)
        low, high = np.maximum(self.low, box.lower[owner]), np.minimum(self.high, box.upper[owner])
        return Cover(self.start, low, high).select((low <= high) & wanted[owner])

    def priced(self, model: Model, keep: Ints) -> Cells:
        """For the engine, which takes the edges' terms. `model` is over the variables `keep`, which own all cells."""
        start = np.append(self.start[keep], self.start[-1])
        owner, middle, radius = owners(start), self.low / 2 + self.high / 2, self.high / 2 - self.low / 2
        square = self.low * self.high - radius * model.integer[owner]
        return Cells(start, middle, radius, model.diagonal[owner] * square + model.linear[owner] * middle)

    def split(self, model: Model, excess: Floats, least: Floats, eagerness: float) -> tuple[Cover, int]:
        """The cover with the cells near the bound halved, and how many those were.

        A cell is split if its own error, times `eagerness`, could hide its excess, unless that error is under `least`.
        """
        start, low, high, splits = _halve(self, model.diagonal, model.integer, excess, least, eagerness)
        return Cover(start, low, high), splits


@kernel
def _halve(
    cover: Cover, diagonal: Floats, integer: Bools, excess: Floats, least: Floats, eagerness: float
) -> tuple[Ints, Floats, Floats, int]:
    start, low, high = cover
    new_start, new_low, new_high = np.zeros(len(start), np.int64), np.zeros(2 * len(low)), np.zeros(2 * len(low))
    size = splits = 0
    for v in range(len(start) - 1):
        step, room = 1.0 if integer[v] else 0.0, MOST_CELLS - (start[v + 1] - start[v])
        for k in range(start[v], start[v + 1]):
            a, b = low[k], high[k]
            middle, radius = np.floor(a / 2 + b / 2) if integer[v] else a / 2 + b / 2, (b - a) / 2
            error = diagonal[v] * radius * (radius + step)
            if a < middle + step and middle < b and room and error > least[v] and excess[k] <= eagerness * error:
                new_low[size], new_high[size], new_low[size + 1], new_high[size + 1] = a, middle, middle + step, b
                size, splits, room = size + 2, splits + 1, room - 1
            else:
                new_low[size], new_high[size] = a, b
                size += 1
        new_start[v + 1] = size
    return new_start, new_low[:size], new_high[:size], splits

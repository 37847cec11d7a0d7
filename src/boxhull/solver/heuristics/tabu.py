"""Tabu search among the points that meet the rows, in slices."""

from __future__ import annotations

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.heuristics._exchanges import Neighbourhood, Position, make_moves
from boxhull.support.arrays import Floats

# Not tuned.
MOST_DENSE = 1500
"""Variables up to which Q is held dense for it."""
_SLICE = 1e7
"""Entries that are looked at between two looks at the limits."""


class Tabu:
    def __init__(self, model: Model, rows: LinearRows) -> None:
        self.model, self.rows, self.spent = model, rows, 0.0
        size = np.where(model.huge, 1, model.max_abs)
        room = rows.sides.error + rows.room_at(size) + 1e-12 * (rows.sizes @ size)
        sides, price = (rows.lower - room, rows.upper + room), np.where(rows.lower == rows.upper, 1, 2)
        self.near = Neighbourhood(model.hessian(), model.lower, model.upper, rows.by_row, rows.by_column, *sides, price)

    def search(self, x: Floats, length: float, rng: np.random.Generator, control: Control) -> Floats:
        """The best point on a way from x, with the continuous variables held, that looks at length·n² entries."""
        model, left = self.model, length * self.model.n**2
        lower, upper = (np.where(model.integer, end, x) for end in (model.lower, model.upper))
        at = Position(x.copy(), model.gradient(x), self.rows.a @ x, np.zeros(model.n, np.int64), x.copy(), np.zeros(4))
        while left > 0:
            control.check("local search")
            visits = int(min(left, _SLICE)) + 1
            made = make_moves(self.near._replace(lower=lower, upper=upper), at, visits, int(rng.integers(1, 2**62)))
            self.spent += cost.ANNEALING_RUN + cost.EXCHANGE_VISIT * made
            left = left - made if made >= visits else 0
        return at.best

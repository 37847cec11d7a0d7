"""The perspective relaxation: Q = R + D, where each d·x² is replaced by its hull over the integers, or over on and off.

For an on/off variable that hull is d·x²/z, the paper's cone at level 2. With R semidefinite, any point p and any
multipliers y of the other rows,

    f(x)  >=  -p'Rp + y'Ax + Σ (d_j·x_j² + g_j·x_j),     with g = c + 2Rp - A'y.

The rows bound y'Ax, and the sum is minimised exactly, for one variable or one switch with its variables at a time.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.perspective._kernels import Splitting
from boxhull.solver.bounds.perspective.diagonal import proven_diagonal
from boxhull.solver.bounds.perspective.switches import Switches
from boxhull.solver.bounds.protocol import Root
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, owners

# Tuned on `rows-dense`.
_MOST_VARIABLES, _MOST_ROWS = 1000, 5000
"""Up to which Q and the rows are held dense."""
_PENALTY, _EQUALITY = 0.5, 100.0
"""A variable's penalty over its curvature; and an equality's over an inequality's."""


class Perspective(NamedTuple):
    """What the nodes of a search share."""

    q: Floats
    switches: Switches
    rows: LinearRows
    """Those that the switches do not stand for."""

    @staticmethod
    def of(model: Model, rows: LinearRows) -> Perspective | None:
        """For a convex model."""
        if model.n > _MOST_VARIABLES or rows.m > _MOST_ROWS or not model.integer.any() or not model.diagonal.any():
            return None
        q = model.hessian() / 2
        if proven_diagonal(q, np.zeros(model.n)) is None:
            return None
        switches, implied = Switches.of(model, rows)
        return Perspective(q, switches, rows.select(~implied))


class Relaxation:
    """For one diagonal."""

    def __init__(self, root: Root, d: Floats, unit: Floats) -> None:
        assert isinstance(root.prepared, Perspective)
        model, (q, self.switches, rows) = root.frame.model, root.prepared
        self.rows, self.d, self.unit, self.r = rows, d, unit, q - np.diag(d)
        self.group, self.a = owners(self.switches.start), rows.a.toarray()
        self.error = root.frame.error() + 4 * box_error(model)
        worth = (abs(model.diagonal) * unit**2)[model.diagonal > 0]
        own = _PENALTY * np.where(model.diagonal > 0, model.diagonal, np.median(worth) / unit**2) + 1e-100
        sides = np.where(rows.lower == rows.upper, _EQUALITY, 1) / (self.a**2 @ (1 / own))
        inverse = np.linalg.inv(2 * self.r + np.diag(own) + self.a.T @ (sides[:, None] * self.a))
        self.splitting = Splitting(
            inverse, model.linear, np.maximum(d, 0), model.integer, rows.by_row, np.r_[own, sides]
        )
        self.step_effort = cost.SPLITTING_ENTRY * model.n**2 + cost.SPLITTING_QUANTITY * (model.n + rows.a.nnz)

    def bound(self, box: Model, p: Floats, scaled: Floats) -> tuple[float, Floats]:
        """And by how much it rises if each binary is at its lower end, and at its upper."""
        rows, switches, d, n = self.rows, self.switches, self.d, box.n
        y, pull = rows.valid(-self.splitting.penalty[n:] * scaled[n:]), self.r @ p
        g = box.linear + 2 * pull - y @ self.a
        ends = np.array([box.lower, box.upper])
        least, at_ends = _least(d, g, box.lower, box.upper, box.integer), ends * (d * ends + g)
        if len(x := switches.member):
            low, high = np.maximum(switches.lower, box.lower[x]), np.minimum(switches.upper, box.upper[x])
            states = np.where(low > high, np.inf, _least(d[x], g[x], low, high, box.integer[x]))
            off, on = (np.bincount(self.group, state) for state in states)
            z = switches.switch
            at_ends[:, z] += np.where(ends[:, z] == switches.on, on, off)
            least[z], least[x] = at_ends[:, z].min(axis=0), 0
        size = np.maximum(box.max_abs, abs(p))
        sizes = size @ (abs(box.linear) + abs(y) @ abs(self.a) + abs(d) * size) + 3 * (self._roots @ size) * (
            self._roots @ abs(p)
        )
        paid = self.error + 2 * ROUNDOFF * (n + rows.m + 16) * sizes + abs(y) @ rows.room_at(box.max_abs)
        bound = float(least.sum() + rows.worth(y) - p @ pull - paid)
        with np.errstate(invalid="ignore"):
            return -math.inf if math.isnan(bound) else bound, at_ends - least

    @cached_property
    def _roots(self) -> Floats:
        """No entry of R is larger than the product of two of these."""
        return 1.01 * np.sqrt(self.r.diagonal() + abs(self.d))


def _least(d: Floats, g: Floats, lower: Floats, upper: Floats, integer: Bools) -> Floats:
    """Of d·x² + g·x over each range."""
    with np.errstate(all="ignore"):
        x = np.where(d > 0, -g / (2 * d), np.where(d * (lower + upper) + g > 0, lower, upper))
    x = np.minimum(np.maximum(np.where(integer & (d > 0), np.rint(x), x), lower), upper)
    return x * (d * x + g)

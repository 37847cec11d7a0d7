"""A node in the coordinates of the lifted bound, where every variable and every inequality runs from 0 to 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.core.rows import LinearRows
from boxhull.evaluation.compensated import Rows
from boxhull.solver.bounds.lifted.counts import counted, with_counts
from boxhull.structure.exclusions import exclusions
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, starts

# Tuned on `rows-dense`.
MOST_LIFTED = 600
"""Variables up to which a part is lifted."""
_MOST_PRODUCTS = 2e6
"""Rows times variables, likewise."""
_SHORT = 3
"""Entries up to which a row with integers has no node."""
_MORE_SLACKS = 20
"""Rows that may have a node, on top of one for each variable."""
_DEPENDENT = 1e-9
"""The singular value below which equalities count as dependent. No proof rests on it."""


class Lifting(NamedTuple):
    """What the nodes of a search share."""

    rows: LinearRows
    """With a count of the items of each knapsack."""
    knapsacks: Ints
    """The rows that the last ones count."""
    q: Floats
    a: Floats
    """The objective's matrix and the rows', dense."""
    slack: Bools
    """The inequalities that get a node."""
    exclusive: Bools

    @staticmethod
    def of(model: Model, rows: LinearRows) -> Lifting | None:
        curved = len(model.neighbour) or model.diagonal.any()
        if not curved or model.n > MOST_LIFTED or model.n * rows.m > _MOST_PRODUCTS:
            return None
        exclusive = exclusions(model, rows).toarray()
        rows, knapsacks = with_counts(model, rows)
        continuous = rows.total(model.integer[rows.by_row.column]) == 0
        wanted = np.flatnonzero((rows.lower < rows.upper) & ((rows.length > _SHORT) | continuous))
        slack = np.zeros(rows.m, bool)
        slack[wanted[(-rows.length[wanted]).argsort(kind="stable")[: model.n + _MORE_SLACKS]]] = True
        q = model.hessian() / 2
        return Lifting(rows, knapsacks, q, rows.a.toarray(), slack, exclusive)


class Equalities(NamedTuple):
    """|matrix·(1, t)| <= room."""

    matrix: Floats
    room: Floats
    inverse: Floats
    """About the pseudo-inverse of the matrix without its first column."""
    basis: Floats
    """Of the solutions (1, t): the one nearest to the box's centre, and then orthonormal directions."""

    @staticmethod
    def of(matrix: Floats, room: Floats) -> Equalities:
        norm = np.linalg.norm(matrix[:, 1:], axis=1)
        live, n = norm > np.maximum(room, 1e-150), matrix.shape[1] - 1
        scale = np.ldexp(1.0, -np.frexp(norm[live])[1])
        matrix, room, basis = matrix[live] * scale[:, None], room[live] * scale, np.eye(n + 1)
        basis[1:, 0] = 0.5
        if not len(matrix):
            return Equalities(matrix, room, np.zeros((n, 0)), basis)
        left, values, right = np.linalg.svd(matrix[:, 1:], full_matrices=len(matrix) < n)
        rank = int((values > _DEPENDENT).sum())
        inverse = (right[:rank].T / values[:rank]) @ left[:, :rank].T
        basis[1:, 0] -= inverse @ (matrix @ basis[:, 0])
        basis[1:, 1 : n + 1 - rank] = right[rank:].T
        return Equalities(matrix, room, inverse, basis[:, : n + 1 - rank])

    def refuted(self) -> bool:
        """Whether the sum that least squares leaves of them is positive all over the box."""
        y = self.matrix @ self.basis[:, 0]
        total, sizes = y @ self.matrix, abs(self.matrix).sum(axis=1)
        doubt = abs(y) @ (self.room + ROUNDOFF * (sum(self.matrix.shape) + 4) * sizes)
        return bool(total[0] + np.minimum(total[1:], 0).sum() > 1.01 * doubt)


class LiftedForm:
    """A *quantity* is a variable or a row's activity, and is origin + step·t with t in [0, 1] at every feasible point.

    The *nodes* z are the apex, which is 1, the t of the `n` free variables, and those of the rows that have a slack.
    The objective is at least constant + z'·cost·z, and z = embedding·z[:n + 1].
    """

    def __init__(self, lifting: Lifting, box: Model, ranges: Floats, flipped: Bools | None) -> None:
        """The rows' activities are known to lie in `ranges`. A `flipped` quantity is measured from its upper end."""
        self.keep = keep = np.flatnonzero(box.free)
        rows = counted(lifting.rows, lifting.knapsacks, box)
        self.n, equal = len(keep), rows.lower == rows.upper
        sizes = rows.sizes @ box.max_abs
        room = rows.sides.error + rows.room_at(box.max_abs) + 2 * ROUNDOFF * (rows.length + 8) * sizes + 1e-300
        if flipped is None:
            flipped = np.r_[_mostly_high(lifting, rows, box), rows.lower == -np.inf]
        self.flipped = flipped
        origin = np.where(flipped[: box.n], box.upper, box.lower)
        step = np.where(flipped[: box.n], box.lower - box.upper, box.upper - box.lower)
        at, a = rows.a @ origin, lifting.a[:, keep] * step[keep]
        least, most = at + np.minimum(a, 0).sum(axis=1), at + np.maximum(a, 0).sum(axis=1)
        live = ~equal & ((least < rows.lower) | (most > rows.upper)) & (most - least > 1e6 * room)
        low = np.maximum(np.maximum(rows.lower, ranges[0]), least) - room
        high = np.minimum(np.minimum(rows.upper, ranges[1]), most) + room
        self.equalities = Equalities.of(np.c_[at[equal] - rows.lower[equal], a[equal]], room[equal])
        self.empty = bool((low > high).any()) or self.equalities.refuted()
        self.two_valued = ~rows.marking(box).multivalued[keep]
        self.zero = self._conflicts(a, np.array([high - least, most - low]) + room)
        untouched = (box.lower == 0)[keep] & ~flipped[keep]
        self.zero |= lifting.exclusive[np.ix_(keep, keep)] & untouched & untouched[:, None]
        width = np.maximum(high - low, 1e-6 * (most - least)) * (1 + 8 * ROUNDOFF)
        self.origin = np.r_[origin, np.where(flipped[box.n :], high, low)]
        self.step = np.r_[step, np.where(flipped[box.n :], -width, width) * live]
        self._set_nodes(box.n, lifting.slack, live, np.c_[at - self.origin[box.n :], a])
        self.cost = np.zeros((len(self.embedding),) * 2)
        self.cost[1 : self.n + 1, 1 : self.n + 1] = lifting.q[np.ix_(keep, keep)] * step[keep] * step[keep, None]
        self.cost[0, 1 : self.n + 1] = self.cost[1 : self.n + 1, 0] = (box.gradient(origin) * step)[keep] / 2
        self.constant = box.value(origin) - (error := 8 * box_error(box))
        self.ceiling = self.constant + 2 * (error + float(abs(self.cost).sum()))
        """The objective is nowhere in the box above this."""

    def _conflicts(self, a: Floats, spare: Floats) -> Bools:
        """Two binaries cannot both be 1 if each takes more than half of what a side can spare."""
        heavy = np.r_[2 * a > spare[0, :, None], -2 * a > spare[1, :, None]] & self.two_valued
        heavy = heavy[heavy.sum(axis=1) > 1].astype(np.float32)
        return (heavy.T @ heavy > 0) & ~np.eye(self.n, dtype=bool)

    def _set_nodes(self, variables: int, slack: Bools, live: Bools, activities: Floats) -> None:
        lifted, short = np.flatnonzero(live & slack), np.flatnonzero(live & ~slack)
        self.quantity: Ints = np.r_[self.keep, variables + lifted]
        """Of each node but the apex."""
        self.short: Ints = variables + short
        """The rows that have no node."""
        self.embedding = np.r_[np.eye(self.n + 1), activities[lifted] / self.step[variables + lifted, None]]
        self.short_forms = activities[short] / self.step[self.short, None]
        """Their t, from the apex and the variables."""

    def literals(self) -> tuple[Rows, Floats]:
        """Each quantity's distance from its lower end as a form in the nodes, and its constant. The apex comes first."""
        sparse, nodes = sp.coo_array(self.short_forms[:, 1:]), np.arange(1, len(self.embedding))
        owner, constant = np.r_[self.quantity, self.short[sparse.row]], np.zeros(len(self.step))
        constant[self.short] = self.short_forms[:, 0]
        order, turned = owner.argsort(kind="stable"), self.step < 0
        value = np.r_[np.ones(len(nodes)), sparse.data] * np.where(turned[owner], -1, 1)
        start = starts(np.bincount(owner + 1, minlength=len(self.step) + 1))
        forms = Rows(start, np.r_[nodes, sparse.col + 1][order], value[order])
        return forms, np.r_[1, np.where(turned, 1 - constant, constant)]


def _mostly_high(lifting: Lifting, rows: LinearRows, box: Model) -> Bools:
    """The variables that the equalities push towards their upper ends. The solver does best where most of Y is near 0."""
    a = lifting.a[equal := rows.lower == rows.upper]
    return np.linalg.lstsq(a * box.radius, rows.lower[equal] - a @ box.centre, rcond=_DEPENDENT)[0] > 1e-3

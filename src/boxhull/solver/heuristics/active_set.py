"""Stationary points under rows, to full precision, by active-set methods. Integers stay where they are."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.support.arrays import Bools, Floats, Ints

MOST_FACTORED = 3000
"""Rows or variables up to which any factorisation is quick enough. Not tuned."""

# Tuned on `rows-small` and `rows-budgets`.
_MOST_FACES, _REFINEMENTS = 12, 3
"""Faces that are tried in turn, and solves with each one's factor."""
_MOST_STEPS, _STEPS_VARIABLE = 20, 2
"""Steps of a descent: once, and for each variable."""
_DENSE = 250
"""Variables and rows up to which the matrix is held dense, and a descent is made."""
_CURVED, _FLAT = 1e-13, 1e-10
"""What is added to the scaled diagonal, so that singular faces and dependent rows have a factor: where it is not 0, and is."""
_TIGHT = 1e-9
"""The fraction of its terms within which a row is taken to be tight."""


class ActiveSet:
    """It promises nothing of what it returns. In `solve`, only the variables `movable` may leave a bound."""

    def __init__(self, model: Model, rows: LinearRows, movable: Bools, control: Control) -> None:
        self.rows, self.control, self.movable, self.effort = rows, control, movable & ~model.integer, 0.0
        self.continuous = ~model.integer & model.free
        curvature = 2 * abs(model.diagonal) + model.abs_neighbour_sum(self.continuous.astype(float))
        slope, length = abs(model.linear), np.clip(model.upper - model.lower, 1e-100, 1e3)
        typical = float(slope.mean() or curvature.mean() or 1.0)
        unit = np.where(curvature > 0, curvature, (slope + typical) / length) ** -0.5 * self.continuous
        norms = rows.sizes @ unit
        self.reachable = norms > 0
        """The rows that have a continuous variable."""
        self.scale = np.r_[unit, 1 / np.where(self.reachable, norms, 1)]
        self.added = np.r_[np.where(model.diagonal > 0, _CURVED, _FLAT), np.full(rows.m, -_FLAT)]
        if (size := len(self.scale)) <= _DENSE or len(model.neighbour) + rows.a.nnz > size**2 / 10:
            self.matrix = np.zeros((size, size))
            self.matrix[model.n :, : model.n] = rows.a.toarray()
            self.matrix += self.matrix.T
            self.matrix[: model.n, : model.n] = model.hessian()
            self.matrix *= self.scale * self.scale[:, None]
        else:
            hessian, scale = model.sparse_hessian(), sp.diags_array(self.scale)
            self.matrix = sp.csr_array(scale @ sp.block_array([[hessian, rows.transposed], [rows.a, None]]) @ scale)

    def solve(self, model: Model, x: Floats, guess: Floats | None = None) -> tuple[Floats, Floats]:
        """A point of the box and multipliers, by primal-dual steps from x's face. The model may differ in its linear terms.

        Given a `guess` of the multipliers, those that are not 0 say which rows are tight.
        """
        rows, n, face = self.rows, model.n, self.continuous & model.inside(x)
        equality, start = rows.lower == rows.upper, np.zeros(rows.m) if guess is None else guess
        side = self._beyond(x, -_TIGHT) if guess is None else np.sign(guess)
        side = np.where(equality, 1, side) * self.reachable
        for _ in range(_MOST_FACES):
            self.control.check("local search")
            y, target = start * (side != 0), np.where(side > 0, rows.lower, np.where(side < 0, rows.upper, 0))
            x, y, finite = self._newton(model, np.r_[face, side != 0], x, y, target)
            if not finite:
                return model.clip(x), start
            pull = rows.transposed @ y
            slope, noise = model.gradient(x) - pull, 1e-13 * (model.slope_sizes(x) + abs(pull))
            freed = self.movable & ~face & np.where(x == model.lower, slope < -noise, slope > noise) & self.continuous
            weight = y / self.scale[n:]
            dropped = ~equality & (side * weight < -1e-13 * abs(weight).max(initial=0))
            broken, left = self._beyond(x, 0.0) * (side == 0) * self.reachable, model.clip(x) != x
            x, face, side = model.clip(x), (face & ~left) | freed, side * ~dropped + broken
            if not (left.any() or freed.any() or dropped.any() or broken.any()):
                break
        return x + 0.0, rows.valid(y)

    def stationary(self, model: Model, face: Bools, y: Floats) -> tuple[Floats, Floats]:
        """A step from 0 and multipliers at which the face's reduced slopes vanish. Only rows with a multiplier take part,
        and the step leaves them as they are. It may leave the box."""
        active = np.r_[face, (y != 0) | (self.rows.lower == self.rows.upper)]
        return self._newton(model, active, np.zeros(model.n), y, np.zeros(self.rows.m))[:2]

    def _newton(self, model: Model, active: Bools, x: Floats, y: Floats, target: Floats) -> tuple[Floats, Floats, bool]:
        """To where the active variables' reduced slopes vanish and the active rows are at their targets; and whether
        every step on the way was finite."""
        rows, n, index, step = self.rows, model.n, np.flatnonzero(active), np.zeros(len(self.scale))
        solve = self._factor(index)
        for _ in range(_REFINEMENTS):
            right = np.concatenate((rows.transposed @ y - model.gradient(x), target - rows.a @ x))
            step[index] = self.scale[index] * solve((self.scale * right)[index])
            if not abs(step).max() < 1e100:
                return x, y, False
            x, y = x + step[:n], y - step[n:]
        return x, y, True

    def descend(self, model: Model, x: Floats) -> Floats:
        """From a feasible point to a stationary one that is no worse, by one bound or row at a time. Any variable may move."""
        rows, n, face = self.rows, model.n, self.continuous & model.inside(x)
        equality, at_rest = rows.lower == rows.upper, False
        side = np.where(equality, 1, self._beyond(x, -_TIGHT)) * self.reachable
        for _ in range(_MOST_STEPS + _STEPS_VARIABLE * n if len(self.scale) <= _DENSE else 0):
            self.control.check("local search")
            index, step, slope = np.flatnonzero(np.r_[face, side != 0]), np.zeros(len(self.scale)), model.gradient(x)
            solve, right = self._factor(index), -(self.scale * np.r_[slope, np.zeros(rows.m)])[index]
            found = solve(right)
            step[index] = self.scale[index] * (found + solve(self.added[index] * found))
            if not abs(step).max() < 1e100:
                break
            d, y = step[:n], -step[n:]
            rate, curve = float(slope @ d), float(d @ (model.diagonal * d + model.neighbour_sum(d) / 2))
            if at_rest or abs(rate) + abs(curve) <= 1e-14 * (abs(slope) @ (abs(x) + abs(d))):
                reduced = (slope - rows.transposed @ y) * self.scale[:n]
                gains = np.r_[
                    np.where(x == model.lower, -reduced, reduced) * ~face, -side * y / self.scale[n:] * ~equality
                ]
                if gains.max() <= 1e-10 * abs(slope * self.scale[:n]).max():
                    break
                if (k := int(gains.argmax())) < n:
                    face[k] = True
                else:
                    side[k - n] = 0
                at_rest = False
                continue
            d = d if rate <= 0 else -d
            change = np.r_[d, (rows.a @ d) * (side == 0)]
            change[
                abs(change)
                <= 1e-11 * np.r_[abs(d / np.where(face, self.scale[:n], 1)).max() * self.scale[:n], rows.sizes @ abs(d)]
            ] = 0
            room = (
                np.where(change > 0, np.r_[model.upper, rows.upper], np.r_[model.lower, rows.lower])
                - np.r_[x, rows.a @ x]
            )
            with np.errstate(over="ignore"):
                lengths = np.maximum(np.divide(room, change, out=np.full(len(room), np.inf), where=change != 0), 0)
            k, best = int(lengths.argmin()), abs(rate) / (2 * curve) if curve > 0 else np.inf
            if not min(lengths[k], best) < 1e100:
                break
            x, at_rest = model.clip(x + min(lengths[k], best) * d), best <= lengths[k]
            if not at_rest and k < n:
                x[k], face[k] = (model.upper if d[k] > 0 else model.lower)[k], False
            elif not at_rest:
                side[k - n] = -np.sign(change[k])
        return x + 0.0

    def _beyond(self, x: Floats, fraction: float) -> Floats:
        """1 for the rows below their lower sides by this fraction of their terms, and -1 for those above the upper."""
        rows, activity = self.rows, self.rows.a @ x
        room = fraction * (rows.sizes @ abs(x))
        return np.where(activity < rows.lower - room, 1.0, np.where(activity > rows.upper + room, -1.0, 0.0))

    def _factor(self, index: Ints) -> Callable[[Floats], Floats]:
        self.effort += cost.FACE + cost.FACE_VARIABLE * len(self.scale)
        if not len(index):
            return np.copy
        if isinstance(self.matrix, np.ndarray):
            self.effort += len(index) ** 3 / cost.DENSE_OPERATIONS
            factor, pivots, _ = lapack.dgetrf(self.matrix[np.ix_(index, index)] + np.diag(self.added[index]))
            return lambda right: lapack.dgetrs(factor, pivots, right)[0]
        from scipy.sparse.linalg import splu  # late, for start-up

        block = sp.csc_array(self.matrix[index][:, index] + sp.diags_array(self.added[index]))
        try:
            found = splu(block, diag_pivot_thresh=1e-3)
        except RuntimeError:  # exactly singular
            return partial(np.multiply, 0.0)
        self.effort += cost.FACE_ENTRY * found.nnz
        return found.solve


class Projection:
    """The nearest point that meets the rows, if moving continuous variables finds one."""

    def __init__(self, box: Model, rows: LinearRows, control: Control) -> None:
        weight = np.clip(box.upper - box.lower, 1e-6, 1e6) ** -2.0
        start, none = np.zeros(box.n + 1, np.int64), np.zeros(0, np.int64)
        self.model = box._replace(start=start, neighbour=none, weight=np.zeros(0), diagonal=weight, linear=0 * weight)
        self.active_set = ActiveSet(self.model, rows, box.free, control)

    def __call__(self, x: Floats) -> Floats:
        """It is x itself if that meets them to their rounding, or if the rows that it breaks are on integers."""
        rows, model = self.active_set.rows, self.model
        broken = rows.broken(x, model)
        if not broken.any() or (broken & ~self.active_set.reachable).any():
            return x
        moved = self.active_set.solve(model._replace(linear=-2 * model.diagonal * x), x, np.zeros(rows.m))[0]
        return moved if rows.excess(moved).max() <= rows.excess(x).max() or rows.admit(moved, model) else x

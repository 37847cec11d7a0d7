"""Linear rows as the methods see them, and when a point counts as meeting them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.evaluation.compensated import Rows, residuals
from boxhull.problem import Problem
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, is_whole, owners

ROUGHLY = 1e-6
"""The fraction of its continuous terms by which a starting point may miss a row or a bound, as other solvers' do."""
_ACCEPTED, _ACCEPTED_FAR = 5e-10, 1e-14
"""And by which any other may: half of what is promised, but far less of what an offset adds to them."""
_NO_SIDE = 1e20
"""The size from which a side, opposite a whole one, stands in for none. It says nothing of whether its row was rounded."""
VAST = 1e6
"""The length from which a range says nothing of its variable's size."""


class Sides(NamedTuple):
    """Of rows, with what rounding leaves unsure of them."""

    lower: Floats
    upper: Floats
    error: Floats
    """How far each may be from the exact side. Every proof pays for it."""
    rounding: Floats
    """The relative rounding of a row's sum, within which it counts as met. It is 0 for whole numbers on integers."""
    room: Floats
    """What that comes to for the terms that have been moved to the sides."""
    whole: Bools
    """Whether the row was given in whole numbers, which are taken as not rounded."""


@dataclass(frozen=True, eq=False)
class LinearRows:
    """lower <= a·x <= upper. A multiplier is positive on a lower side, and negative on an upper one."""

    a: sp.csr_array
    sides: Sides
    number: Ints
    """Each row's place among the problem's."""

    @staticmethod
    def of(problem: Problem) -> LinearRows | None:
        """Each row is scaled by a power of two, which is exact, so that its largest coefficient is near 1."""
        if problem.constraints is None:
            return None
        a, lower, upper, _ = problem.constraints
        m, row = len(lower), owners(a.indptr)
        largest, least = np.zeros(m), np.minimum(*(np.where(side == 0, 1, abs(side)) for side in (lower, upper)))
        np.maximum.at(largest, row, abs(a.data))
        np.minimum.at(least, row, abs(a.data))
        most = np.maximum(*(np.where(np.isinf(side), 0, abs(side)) for side in (lower, upper)))
        # Nothing may underflow or overflow on the way.
        power = np.clip(1 - np.frexp(largest)[1], np.minimum(-900 - np.frexp(least)[1], 0), 1000 - np.frexp(most)[1])
        scaled = sp.csr_array((np.ldexp(a.data, power[row]), a.indices.copy(), a.indptr.copy()), a.shape)
        rounding = ROUNDOFF * (np.diff(a.indptr) + 2.0)
        ends = np.array([lower, upper])
        absent = np.isinf(ends) | ((abs(ends) >= _NO_SIDE) & is_whole(ends[::-1]))
        whole = (np.bincount(row, ~is_whole(a.data), m) == 0) & (is_whole(ends) | absent).all(axis=0)
        sides = Sides(np.ldexp(lower, power), np.ldexp(upper, power), np.zeros(m), rounding, np.zeros(m), whole)
        return LinearRows(scaled, sides, np.arange(m))

    @property
    def m(self) -> int:
        return len(self.number)

    @property
    def lower(self) -> Floats:
        return self.sides.lower

    @property
    def upper(self) -> Floats:
        return self.sides.upper

    @cached_property
    def length(self) -> Ints:
        return np.diff(self.by_row.start)

    @cached_property
    def owner(self) -> Ints:
        """The row of each entry."""
        return owners(self.by_row.start)

    @cached_property
    def by_row(self) -> Rows:
        return _arrays(self.a)

    @cached_property
    def by_column(self) -> Rows:
        return _arrays(self.transposed)

    @cached_property
    def transposed(self) -> sp.csr_array:
        return self.a.T.tocsr()

    @cached_property
    def sizes(self) -> sp.csr_array:
        return abs(self.a)

    @cached_property
    def squares(self) -> sp.csr_array:
        return self.a.power(2)

    @cached_property
    def touched(self) -> Bools:
        """The variables that are in some row."""
        return np.diff(self.by_column.start) > 0

    def total(self, entries: Floats | Bools) -> Floats:
        """Values of the entries, added up by row."""
        return np.bincount(self.owner, entries, self.m).astype(float)

    def with_sides(self, **changes: Any) -> LinearRows:
        rows = replace(self, sides=self.sides._replace(**changes))
        vars(rows).update({name: value for name, value in vars(self).items() if name != "sides"})
        return rows

    def select(self, chosen: Bools | Ints) -> LinearRows:
        index = np.arange(self.m)[chosen]
        return LinearRows(self.a[index], Sides._make(part[index] for part in self.sides), self.number[index])

    def shifted(self, origin: Floats) -> LinearRows:
        """For steps from a point."""
        if not origin[self.touched].any():
            return self
        (lower, below), (upper, above) = (self._moved(side, origin) for side in self.sides[:2])
        # The sides share one error. A far one, such as 1e20 for no side, gives way by its own, or that would swamp the other.
        error = np.maximum(below * (abs(lower) / 2 <= abs(upper)), above * (abs(upper) / 2 <= abs(lower)))
        lower = np.where(below > error, np.nextafter(lower - below, -np.inf), lower)
        upper = np.where(above > error, np.nextafter(upper + above, np.inf), upper)
        rounded = np.where(self.sides.whole, self.sizes @ (abs(origin) * ~is_whole(origin)), self.sizes @ abs(origin))
        room = self.sides.room + self.sides.rounding * rounded
        return self.with_sides(lower=lower, upper=upper, error=self.sides.error + error, room=room)

    def _moved(self, side: Floats, origin: Floats) -> tuple[Floats, Floats]:
        """Less the rows' values at the origin, and the error of that."""
        finite = np.isfinite(side)
        excess, error = residuals(self.by_column, np.where(finite, side, 0), origin)
        return np.where(finite, 0.0 - excess, side), 1.01 * error * finite  # that bound is itself rounded

    def over(self, index: Ints) -> LinearRows:
        """Without the other columns, whose variables count as 0."""
        return self if len(index) == self.a.shape[1] else replace(self, a=sp.csr_array(self.a[:, index]))

    def of_variables(self, index: Ints) -> LinearRows | None:
        """The rows of some variables, which ascend and share none with the others; `None` if there are no such."""
        if len(index) == self.a.shape[1]:
            return self
        if not self.touched[index].any():
            return None
        own = self.select(np.unique(self.transposed[index].indices))
        column = index.searchsorted(own.a.indices)
        return replace(own, a=sp.csr_array((own.a.data, column, own.a.indptr), (own.m, len(index))))

    def without_implied(self, box: Model) -> LinearRows:
        """Without the sides that the box's worst corner meets to the rounding of its sum, and so all its points."""
        lower = np.where(self._implied(box, -1), -np.inf, self.lower)
        upper = np.where(self._implied(box, 1), np.inf, self.upper)
        return self.with_sides(lower=lower, upper=upper).select((lower > -np.inf) | (upper < np.inf))

    def _implied(self, box: Model, sign: int) -> Bools:
        (_, column, value), side = self.by_row, self.upper if sign > 0 else self.lower
        corner = np.where(sign * value > 0, box.upper[column], box.lower[column])
        with np.errstate(over="ignore", invalid="ignore"):
            terms = value * corner
            size = self.total(abs(terms))
            room = self.sides.room + self.sides.rounding * size
            implied = (sign * (self.total(terms) - side) <= room) & (size < np.where(room > 0, np.inf, 2**52))
        # Whole coefficients on integers were not rounded, so a big M buys no slack.
        if (exact := implied & self.sides.whole & (room > 0) & np.isfinite(side)).any():
            corner, side = np.where(exact[self.owner], corner, 0), np.where(exact, side, 0)
            room = self.sides.room + self.sides.rounding * self.total(abs(value * corner) * ~box.integer[column])
            implied &= sign * row_sums(self.m, self.owner, value, corner, side)[0] <= room
        return implied

    def marking(self, model: Model) -> Model:
        """The model with a plus loop noted on each variable in a row, as any of them may be best inside its range."""
        return model._replace(plus_loop=model.plus_loop | self.touched)

    def excess(self, x: Floats) -> Floats:
        """By how much each row is missed."""
        activity = self.a @ x
        return np.maximum(np.maximum(self.lower - activity, activity - self.upper), 0)

    def room_at(self, size: Floats) -> Floats:
        """What rounding forgives each row, where the variables have these sizes."""
        terms = self.sizes @ size
        rounding = np.where(terms < 2**52, self.sides.rounding, ROUNDOFF * (self.length + 2))
        return self.sides.room + 2 * rounding * terms

    def broken(self, x: Floats, box: Model, fraction: float = 0.0) -> Bools:
        """The rows that x misses by more than their rounding and this fraction of their continuous terms."""
        return self._missed(x, box, fraction * np.maximum(abs(x), np.minimum(1, box.upper - box.lower)))

    def admit(self, x: Floats, box: Model) -> bool:
        """Whether x may be an answer."""
        span = box.upper - box.lower
        size = np.minimum(np.maximum(abs(x) * (span < VAST), 1), span)
        return not self._missed(x, box, np.maximum(_ACCEPTED * size, _ACCEPTED_FAR * abs(x))).any()

    def _missed(self, x: Floats, box: Model, slack: Floats) -> Bools:
        """Whole coefficients on integers were not rounded, so a big M buys no slack."""
        with np.errstate(over="ignore", invalid="ignore"):
            room = np.where(self.sides.whole, self.room_at(abs(x) * ~box.integer), self.room_at(abs(x)))
            return ~(self.exact_excess(x) <= room + self.sides.error + self.sizes @ np.where(box.integer, 0, slack))

    def exact_excess(self, x: Floats) -> Floats:
        """`excess`, free of cancellation."""
        return _exact_excess(self.by_column, self.lower, self.upper, x)

    def one_sided(self, box: Model) -> tuple[sp.csr_array, Floats, Ints]:
        """As rows g·x >= h that all points meet which rounding forgives, and the row that each comes from."""
        room = self.sides.error + self.room_at(np.where(box.infinite, 0, box.max_abs))
        lower, upper = np.flatnonzero(self.lower > -np.inf), np.flatnonzero(self.upper < np.inf)
        row, sign = np.r_[lower, upper], np.r_[np.ones(len(lower)), -np.ones(len(upper))]
        matrix = self.a[row]
        matrix.data *= sign[owners(matrix.indptr)]
        return matrix, np.where(sign > 0, self.lower[row], -self.upper[row]) - room[row], row

    def valid(self, y: Floats) -> Floats:
        """Multipliers without those that lean on a side which is not there."""
        return np.where(np.isfinite(y) & np.isfinite(np.where(y > 0, self.lower, self.upper)), y, 0.0)

    def worth(self, y: Floats) -> float:
        """A number that y'Ax is at least, at every point that meets the rows. The multipliers must be valid."""
        terms = y * np.where(y > 0, self.lower, np.where(y < 0, self.upper, 0))
        return float(terms.sum() - (ROUNDOFF * (self.m + 2) * abs(terms) + 1.01 * abs(y) * self.sides.error).sum())

    def priced(self, slope: Floats, y: Floats) -> tuple[Floats, Floats]:
        """slope - A'y, and a bound on its rounding."""
        count = np.diff(self.by_column.start)
        sizes = abs(y) @ self.sizes
        return slope - self.transposed @ y, ROUNDOFF * (count + 2) * (abs(slope) + sizes) * (sizes > 0)


def violation(problem: Problem, x: Floats) -> float:
    """The most by which x misses a row, in that row's units."""
    if (rows := problem.constraints) is None:
        return 0.0
    return float(_exact_excess(_arrays(rows.A.T.tocsr()), rows.lb, rows.ub, x).max())


def row_sums(m: int, row: Ints, value: Floats, x: Floats, side: Floats) -> tuple[Floats, Floats]:
    """Σ value·x - side by row, with each entry at a point of its own, free of cancellation; and the error."""
    return residuals(Rows(np.arange(len(row) + 1), row, value), side, x)


def _exact_excess(columns: Rows, lower: Floats, upper: Floats, x: Floats) -> Floats:
    excess = np.zeros(len(lower))
    for sign, side in ((-1, lower), (1, upper)):
        finite = np.isfinite(side)
        excess = np.maximum(excess, np.where(finite, sign * residuals(columns, np.where(finite, side, 0), x)[0], 0))
    return excess + 0.0


def _arrays(matrix: sp.csr_array) -> Rows:
    matrix.sort_indices()
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.copy())

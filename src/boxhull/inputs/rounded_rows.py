"""Rows whose constants were moved to their sides: 0.1·k + 20 <= 20.7 admits 7, though (20.7 - 20) / 0.1 lies below it."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from boxhull.inputs.bounds import MOST_ROOM, ULPS, room_for, typed
from boxhull.inputs.rows import Constraints, absorb_bounds
from boxhull.support.arrays import Bools, Floats, owners
from boxhull.support.checks import matrix

_SPARE_DIGITS = 2
"""A decimal that ends this many digits above a side's rounding is seldom that near to it by chance."""


def loosest_box(rows: Constraints, size: Floats, lb: Floats, ub: Floats) -> tuple[Floats, Floats]:
    """The bounds that hold however the sides were rounded. `size` adds up the sizes of each row's moved constants."""
    unit = abs(rows.A).sum(axis=1)
    below, above = (room_for(size + abs(side), unit) for side in (rows.lb, rows.ub))
    return _box(rows._replace(lb=rows.lb - below, ub=rows.ub + above), lb, ub)


def forgiven(rows: Constraints, size: Floats, lb: Floats, ub: Floats, integer: Bools) -> Constraints:
    """The rows, with a side moved where its rounding alone would cut off an integer, or every point."""
    rows = rows._replace(A=matrix(rows.A, "the constraints' A"), lb=np.asarray(rows.lb), ub=np.asarray(rows.ub))
    (low, high), (least, most) = _box(rows, lb, ub), loosest_box(rows, size, lb, ub)
    new_low = np.where(integer, np.minimum(low, np.ceil(least)), low)
    new_high = np.where(integer, np.maximum(high, np.floor(most)), high)
    for i in np.flatnonzero((new_low > new_high) & (least <= most)).tolist():
        new_low[i] = new_high[i] = min(max(typed(float(low[i]), float(high[i])), least[i]), most[i])

    a, count = rows.A, np.diff(rows.A.indptr)
    idle = (count == 0) & (rows.lb <= room_for(size)) & (rows.ub >= -room_for(size))
    lower, upper = np.where(idle, -np.inf, rows.lb), np.where(idle, np.inf, rows.ub)
    single = np.flatnonzero(count == 1)
    column, coefficient = a.indices[a.indptr[single]], a.data[a.indptr[single]]
    for direction, old, new in ((-1, low, new_low), (1, high, new_high)):
        moved = (new != old)[column]
        row, level = single[moved], coefficient[moved] * new[column[moved]]
        rises = direction * coefficient[moved] > 0  # only the side that faces this end gives way
        lower[row] = np.where(rises, lower[row], np.minimum(lower[row], level))
        upper[row] = np.where(rises, np.maximum(upper[row], level), upper[row])
    return _long_rows_forgiven(rows._replace(lb=lower, ub=upper), size, integer)


def _long_rows_forgiven(rows: Constraints, size: Floats, integer: Bools) -> Constraints:
    """`solve` forgives the rounding of a row's own sum, but knows nothing of larger constants that cancelled in a side.

    On integers alone such a side gives way by its rounding. In any other row it moves to a decimal that is that near.
    """
    a, sides = rows.A, [rows.lb.astype(float), rows.ub.astype(float)]
    long, equal = np.diff(a.indptr) > 1, rows.lb == rows.ub
    discrete, unit = abs(a) @ ~integer == 0, _least_entries(a)
    for outward, side in zip((-1, 1), sides, strict=True):
        rooms = room_for(size + abs(side), unit)
        for k in np.flatnonzero(long & (size / 2 > abs(side)) & (rooms > 0) & np.isfinite(rooms)).tolist():
            value, room = float(side[k]), float(rooms[k])
            short = round(value, math.floor(-math.log10(room)) - _SPARE_DIGITS)
            if discrete[k] and short != value:
                side[k] += outward * room
            elif abs(short - value) <= room and (equal[k] or outward * (short - value) > 0):
                side[k] = short + 0.0
    return rows._replace(lb=sides[0], ub=sides[1])


def in_steps(
    rows: Constraints, origin: Floats, step: Floats, reach: Floats, doubt: Floats | None = None
) -> Constraints:
    """In k, where x = origin + step·k. A row that this rounds gives way by as much: 0.1 + 0.2 - 0.3 is meant to be 0.

    Args:
        reach: The largest |x| of each variable that is replaced, and 0 for the others.
        doubt: How far each variable's own values may be from those steps.
    """
    a = sp.csr_array(rows.A)
    row, column, count = owners(a.indptr), a.indices, np.diff(a.indptr)
    stepped, shift = sp.csr_array((a.data * step[column], column, a.indptr), a.shape), a @ origin
    rounded = (reach[column] > 0) & ~(_is_plain(a.data) & _is_plain(origin[column]) & _is_plain(step[column]))
    inexact, size = np.bincount(row, rounded, len(count)) > 0, abs(a) @ reach
    room = ULPS * size * np.maximum(1, count / 4) + (0 if doubt is None else abs(a) @ doubt)
    room = np.minimum(room, MOST_ROOM * _least_entries(stepped))
    lower, upper = (
        side - shift + outward * np.where(inexact | ((size > 0) & ~_is_plain(side)), room, 0)
        for outward, side in ((-1, rows.lb), (1, rows.ub))
    )
    return Constraints(stepped, lower, upper, rows.names)


def _is_plain(values: Floats) -> Bools:
    """Whole numbers, halves, quarters and so on, whose products and sums are exact at any usual size."""
    return np.asarray(np.modf(np.modf(values)[0] * 1024)[0] == 0)


def _least_entries(a: sp.csr_array) -> Floats:
    least = np.full(a.shape[0], np.inf)
    np.minimum.at(least, owners(a.indptr), abs(a.data))
    return least


def _box(rows: Constraints, lb: Floats, ub: Floats) -> tuple[Floats, Floats]:
    lb, ub = np.array(lb), np.array(ub)
    single = np.diff(rows.A.indptr) == 1
    absorb_bounds(Constraints(rows.A[single], rows.lb[single], rows.ub[single]), lb, ub)
    return lb, ub

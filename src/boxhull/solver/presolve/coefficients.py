"""Better coefficients for rows on integers. The feasible points stay as they are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows, row_sums
from boxhull.support.arrays import ROUNDOFF, Bools, Floats

_MULTIPLES = (1, 5040, 10**4 * 9, 2**20)
"""Of its least coefficient's inverse: the factors that may make a row whole."""
_MOST_WHOLE = 2.0**40
"""The largest coefficient that such a row may get."""


def made_whole(box: Model, rows: LinearRows) -> LinearRows:
    """Rows on integers alone get whole coefficients with no common divisor, where they can, and so whole sides.

    Such a row is met exactly or not at all. Its sides may cross, as those of 2a + 2b = 3 do.
    """
    _, column, value = rows.by_row
    waiting = (rows.total(box.integer[column]) == rows.length) & (rows.length > 0)
    if not waiting.any():
        return rows
    row, least = rows.owner, np.full(rows.m, np.inf)
    np.minimum.at(least, row, abs(value))
    uniform = rows.total(abs(value) != least[row]) == 0
    data, lower, upper = value.copy(), rows.lower.copy(), rows.upper.copy()
    error, rounding, room = (part.copy() for part in rows.sides[2:5])
    with np.errstate(all="ignore"):
        # A power of two serves the rows that are whole as given. Those were not rounded, so no other factor may.
        exact = np.ldexp(1.0, 61 - np.frexp(rows.total(abs(value)))[1])
        for factor in (np.where(rounding == 0, 1, exact), *(multiple / least for multiple in _MULTIPLES)):
            scaled = value * factor[row]
            whole, is_exact = np.rint(scaled), np.frexp(factor)[0] == 0.5
            near = (abs(scaled - whole) <= 4 * ROUNDOFF * abs(whole)) & (abs(whole) < _MOST_WHOLE)
            near = np.where(is_exact[row], (scaled == whole) & (abs(whole) < 2.0**62), near & ~rows.sides.whole[row])
            fits = waiting & (rows.total(near) == rows.length)
            if not fits.any():
                continue
            divisor = 1 - fits.astype(np.int64)
            np.gcd.at(divisor, row, np.where(fits[row], whole, 0).astype(np.int64))
            whole = whole / divisor[row]
            # The new coefficients are off by a few ulps, so a side may be rounded only where that cannot matter.
            drift = np.where(is_exact | uniform, 0, 8 * ROUNDOFF * rows.total(abs(whole) * box.max_abs[column]))
            low, sure_low = _floor(-lower * factor / divisor, rows, factor / divisor, drift)
            high, sure_high = _floor(upper * factor / divisor, rows, factor / divisor, drift)
            fits &= sure_low & sure_high & (rows.total(abs(whole) < _MOST_WHOLE) == rows.length)
            data[fits[row]], lower[fits], upper[fits] = whole[fits[row]], 0.0 - low[fits], high[fits]
            error[fits] = rounding[fits] = room[fits] = 0
            waiting &= ~fits
    return _with_data(rows, data).with_sides(lower=lower, upper=upper, error=error, rounding=rounding, room=room)


def _floor(side: Floats, rows: LinearRows, factor: Floats, drift: Floats) -> tuple[Floats, Bools]:
    """An upper side as a whole number, and whether that is sure to admit every point that the side does."""
    forgiven = factor * (rows.sides.room + rows.sides.error) + 2 * rows.sides.rounding * abs(side) * ~rows.sides.whole
    whole = np.floor(side + forgiven)
    sure = (forgiven < 0.01) & (side + forgiven + drift < whole + 1) & (abs(side) < 2**51)
    return np.where(np.isinf(side), side, whole), sure | np.isinf(side)


def without_big_m(box: Model, rows: LinearRows) -> LinearRows:
    """Where one step of an integer from its worst end meets a one-sided row, its coefficient need do no more than that.

    At that end the row stays as it is, and elsewhere both forms hold whatever the other variables are.
    """
    _, column, value = rows.by_row
    sign = np.isinf(rows.lower) * 1.0 - np.isinf(rows.upper)
    sign[rows.sides.error > 0] = 0
    row, side = rows.owner, np.where(sign > 0, rows.upper, np.where(sign < 0, rows.lower, 0))
    corner = np.where(sign[row] * value > 0, box.upper[column], box.lower[column])
    sign[rows.total(~(abs(corner) < 1e100)) > 0] = 0
    corner = np.where(sign[row] != 0, corner, 0)
    if not (box.integer[column] & (sign[row] != 0)).any():
        return rows
    excess, error = row_sums(rows.m, row, value, corner, side)
    need = np.where(error > 0, np.nextafter(sign * excess + error, np.inf), sign * excess)
    cut = box.integer[column] & (need[row] > 0) & (abs(value) > 1.01 * need[row])
    if not cut.any():
        return rows
    data = np.where(cut, np.sign(value) * need[row], value)
    change = np.tile(row[cut], 2), np.r_[data[cut], -value[cut]], np.tile(corner[cut], 2)
    side, error = row_sums(rows.m, *change, -side)
    side = np.where(error > 0, np.nextafter(side + sign * error, np.where(sign > 0, np.inf, -np.inf)), side)
    lower, upper = np.where(sign < 0, side, rows.lower), np.where(sign > 0, side, rows.upper)
    # At that end the row is still forgiven the rounding of its old terms.
    room = rows.sides.room + 2 * rows.sides.rounding * rows.total(abs((value - data) * corner)) * ~rows.sides.whole
    return _with_data(rows, data).with_sides(lower=lower, upper=upper, room=room)


def _with_data(rows: LinearRows, data: Floats) -> LinearRows:
    return replace(rows, a=sp.csr_array((data, rows.a.indices, rows.a.indptr), rows.a.shape))

"""Presolve for linear rows. The box that it leaves holds an optimum, and the rows that it leaves are all that restrict it."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.result import Status
from boxhull.solver.presolve.coefficients import made_whole, without_big_m
from boxhull.solver.presolve.dead_ends import without_dead_ends
from boxhull.solver.presolve.tighten import tighten
from boxhull.solver.propagation import free_moves, propagate
from boxhull.support.arrays import Bools

_ROUNDS = 8
"""Of all the steps, at most. Not tuned."""


class Infeasible(Stop):
    def __init__(self, row: int) -> None:
        super().__init__(Status.INFEASIBLE)
        self.row = row
        """The number of one that cannot be met, given the others."""


def presolve_rows(box: Model, rows: LinearRows, control: Control, *, by_objective: bool) -> tuple[Model, LinearRows]:
    """The rows that are left have no fixed variable. `by_objective` says that the model is the objective itself.

    Raises:
        Infeasible: If no point meets the rows.
    """
    box, rows = _simplified(box, rows)
    for _ in range(_ROUNDS):
        if not rows.m:
            return box, rows
        control.check("presolve")
        before = box.free.sum(), box.infinite.sum(), rows.a.nnz
        box = _feasible_part(box, rows := _merged(rows))
        if by_objective:
            box = _feasible_part(without_dead_ends(tighten(box, reach=free_moves(box, rows)), rows, control), rows)
        box, rows = _simplified(box, without_big_m(box, rows))
        if before == (box.free.sum(), box.infinite.sum(), rows.a.nnz):
            break
    return box, rows


def _feasible_part(box: Model, rows: LinearRows) -> Model:
    box, failed = propagate(box, rows)
    if failed >= 0:
        raise Infeasible(int(rows.number[failed]))
    return box


def _simplified(box: Model, rows: LinearRows) -> tuple[Model, LinearRows]:
    """Without fixed variables, implied sides and most rows on one variable."""
    while True:
        if (fixed := ~box.free & rows.touched).any():
            rows = rows.shifted(np.where(fixed, box.lower, 0))
            matrix = sp.csr_array(rows.a @ sp.diags_array(1.0 * ~fixed))
            matrix.eliminate_zeros()
            rows = replace(rows, a=matrix)
        rows = _uncrossed(made_whole(box, rows))
        # A bound cannot keep what rounding forgives its row, which the variable's other rows may need.
        shared = rows.total(((rows.length > 1) @ rows.sizes > 0)[rows.by_row.column]) > 0
        continuous = rows.total(~box.integer[rows.by_row.column]) > 0
        if not (short := (rows.length <= 1) & ~(shared & continuous & (rows.sides.room > 0))).any():
            return box, rows.without_implied(box)
        box = _within(_feasible_part(box, rows.select(short)), rows.select(short & (rows.length == 1)))
        rows = rows.select(~short)


def _uncrossed(rows: LinearRows) -> LinearRows:
    """Sides that cross by rounding alone make an equality."""
    lower, upper, error, rounding, room, _ = rows.sides
    if not (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        return rows
    with np.errstate(invalid="ignore"):
        miss = np.where(crossed, lower - upper, 0)
        wrong = crossed & ~(np.isfinite(miss) & (miss <= 2 * error + room + 2 * rounding * abs(lower)))
    if wrong.any():
        raise Infeasible(int(rows.number[wrong.argmax()]))
    return rows.with_sides(lower=np.minimum(lower, upper), error=error + miss)


def _within(box: Model, rows: LinearRows) -> Model:
    """Rows on one variable as its bounds. Propagation has left them looser, by what rounding forgives."""
    lower, upper = box.lower.copy(), box.upper.copy()
    for j, a, *sides in zip(*(part.tolist() for part in (*rows.by_row[1:], *rows.sides[:3])), strict=True):
        for sign, side in ((-1, sides[0]), (1, sides[1])):
            if not math.isfinite(side / a) or box.integer[j]:
                continue
            exact, outward = (Fraction(side) + sign * Fraction(sides[2])) / Fraction(a), math.copysign(1, sign * a)
            end = (
                float(exact)
                if outward * (Fraction(float(exact)) - exact) >= 0
                else math.nextafter(exact, outward * math.inf)
            )
            (upper if outward > 0 else lower)[j] = min(max(end, lower[j]), upper[j]) + 0.0
    return box._replace(lower=lower, upper=upper)


def _merged(rows: LinearRows) -> LinearRows:
    """Rows with the same coefficients, or their negatives, become one."""
    if rows.m < 2:
        return rows
    start, _, value = rows.by_row
    sign = np.sign(value[start[:-1]])
    key = sign * (rows.a @ np.sqrt(np.arange(2.0, rows.a.shape[1] + 2) + np.pi))
    order = key.argsort(kind="stable")
    twins = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    if not len(twins):
        return rows
    apart = sp.diags_array(sign[order[twins]]) @ rows.a[order[twins]] != (
        sp.diags_array(sign[order[twins + 1]]) @ rows.a[order[twins + 1]]
    )
    repeats: Bools = np.zeros(rows.m, bool)
    repeats[twins + 1] = np.diff(sp.csr_array(apart).indptr) == 0
    firsts = np.flatnonzero(~repeats)
    lower, upper = np.where(sign > 0, rows.sides[:2], (-rows.upper, -rows.lower))[:, order]
    lower, upper = np.maximum.reduceat(lower, firsts), np.minimum.reduceat(upper, firsts)
    error, rounding, room = (np.maximum.reduceat(part[order], firsts) for part in rows.sides[2:5])
    lower, upper = np.where(sign[order[firsts]] > 0, (lower, upper), (-upper, -lower))
    whole = np.minimum.reduceat(rows.sides.whole[order], firsts)
    merged = rows.select(order[firsts]).with_sides(
        lower=lower, upper=upper, error=error, rounding=rounding, room=room, whole=whole
    )
    return _uncrossed(merged.select(merged.number.argsort()))

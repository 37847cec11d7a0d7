"""The moves of tabu search.

A move is a chain of unit steps of integers, of which each but the first mends a row that the others broke. So it is a
flip where no row minds, a swap under a cardinality or a knapsack, and a two-exchange in an assignment or along a path.
"""

from typing import NamedTuple

import numpy as np

from boxhull.evaluation.compensated import Rows
from boxhull.support.arrays import Floats, Ints
from boxhull.support.jit import heavy_kernel, helper

# Tuned on `rows-dense`.
_LONGEST = 4
"""Steps in a chain."""
_CHOICES = 3
"""What a chain may spend on choosing among several ways to mend a row: 1 for an equality, and 2 for any other."""
_VISITS = 400
"""Entries that the chains from one first step may look at, for each variable in the row that it breaks."""
_TENURE = 3, 12
"""The least and the most moves for which a variable stays put."""
_STALL, _KICKS = 40, 4
"""Moves without a better point, of which the last few start from a variable at random."""


class Neighbourhood(NamedTuple):
    hessian: Floats
    lower: Floats
    upper: Floats
    """A continuous variable's are equal."""
    rows: Rows
    columns: Rows
    low: Floats
    high: Floats
    """The rows' sides, with their room."""
    price: Ints
    """Of a choice in each row."""


class Position(NamedTuple):
    """All of it changes in place."""

    x: Floats
    gradient: Floats
    activity: Floats
    free_from: Ints
    """The move from which each variable may move again."""
    best: Floats
    values: Floats
    """The objective at x and at the best point, less that at the start; the number of moves; and that at the best."""


@helper
def _step(near: Neighbourhood, at: Position, j: int, sign: float) -> int:
    at.x[j] += sign
    for e in range(near.columns.start[j], near.columns.start[j + 1]):
        at.activity[near.columns.column[e]] += sign * near.columns.data[e]
    return near.columns.start[j + 1] - near.columns.start[j] + 2


@helper
def _broken(near: Neighbourhood, at: Position, chain: Ints, length: int) -> int:
    """The first row of the chain's variables that is broken, or -1."""
    for k in range(length):
        for e in range(near.columns.start[chain[k]], near.columns.start[chain[k] + 1]):
            r = near.columns.column[e]
            if not near.low[r] <= at.activity[r] <= near.high[r]:
                return r
    return -1


@helper
def _mending(near: Neighbourhood, at: Position, e: int, rise: bool) -> float:
    """The step of an entry's variable that moves its row the right way, or 0 if a bound is in the way."""
    j = near.rows.column[e]
    if (near.rows.data[e] > 0) == rise:
        return 1.0 if at.x[j] < near.upper[j] else 0.0
    return -1.0 if at.x[j] > near.lower[j] else 0.0


@heavy_kernel(lambda near, at, visits, seed: visits)
def make_moves(near: Neighbourhood, at: Position, visits: int, seed: int) -> int:
    """Make the best move that is not tabu, or that gives a new best point, until so many entries have been looked at.

    Returns how many were; it stops early if there is no move.
    """
    n, state, spent = len(at.x), np.uint64(seed), 0
    chain, sign, gain = np.zeros(_LONGEST, np.int64), np.zeros(_LONGEST), np.zeros(_LONGEST)
    row, entry, paid = np.zeros(_LONGEST, np.int64), np.zeros(_LONGEST, np.int64), np.zeros(_LONGEST + 1, np.int64)
    chosen, chosen_sign = chain.copy(), sign.copy()
    while spent < visits:
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        turn, least, length, record = int(at.values[2]), np.inf, 0, at.values[1] - at.values[0]
        kicked = (turn - int(at.values[3])) % _STALL >= _STALL - _KICKS
        for number in range(2 * n):
            if kicked and length:
                break
            first = (number // 2 + int(state >> np.uint64(40))) % n
            chain[0], sign[0] = first, 1.0 if number % 2 else -1.0
            if not near.lower[first] <= at.x[first] + sign[0] <= near.upper[first]:
                continue
            gain[0] = sign[0] * at.gradient[first] + near.hessian[first, first] / 2
            depth, arrived, limit = 1, True, spent + _VISITS * n
            spent += _step(near, at, first, sign[0])
            while depth:
                if arrived:  # the last step is new, so the chain ends here or has a row to mend
                    arrived, r = False, _broken(near, at, chain, depth)
                    spent += 4 * depth
                    if r < 0 and gain[depth - 1] < least:
                        allowed = True
                        for k in range(depth):
                            allowed &= at.free_from[chain[k]] <= turn
                        if allowed or gain[depth - 1] < record - 1e-9 * abs(record) - 1e-12 * abs(at.values[1]):
                            least, length = gain[depth - 1], depth
                            for k in range(depth):
                                chosen[k], chosen_sign[k] = chain[k], sign[k]
                    ways = 0
                    if r >= 0 and depth < _LONGEST:
                        row[depth], entry[depth] = r, near.rows.start[r]
                        for e in range(near.rows.start[r], near.rows.start[r + 1]):
                            step = _mending(near, at, e, at.activity[r] < near.low[r])
                            ways += step != 0 and near.rows.column[e] != chain[depth - 1]
                            spent += 1
                            if ways > 2:
                                break
                        paid[depth + 1] = paid[depth] + near.price[r] * (ways > 2)
                    if not ways or paid[depth + 1] > _CHOICES:
                        depth -= 1
                        spent += _step(near, at, chain[depth], -sign[depth])
                        continue
                r = row[depth]
                rise, end = at.activity[r] < near.low[r], near.rows.start[r + 1] if spent < limit else 0
                while entry[depth] < end and not arrived:
                    j, step = near.rows.column[entry[depth]], _mending(near, at, entry[depth], rise)
                    entry[depth] += 1
                    spent += 1
                    if step:
                        total, fresh = gain[depth - 1] + step * at.gradient[j] + near.hessian[j, j] / 2, True
                        for k in range(depth):
                            total += step * sign[k] * near.hessian[chain[k], j]
                            fresh &= chain[k] != j
                        last = depth + 1 == _LONGEST or near.columns.start[j + 1] == near.columns.start[j] + 1
                        if fresh and (total < least or not last):
                            chain[depth], sign[depth], gain[depth], arrived = j, step, total, True
                if arrived:
                    spent += _step(near, at, chain[depth], sign[depth])
                    depth += 1
                else:
                    depth -= 1
                    spent += _step(near, at, chain[depth], -sign[depth])
        spent += 4 * n
        at.values[2] += 1
        if not length and at.free_from.max() <= turn:
            break
        for k in range(length):
            _step(near, at, chosen[k], chosen_sign[k])
            for i in range(n):
                at.gradient[i] += chosen_sign[k] * near.hessian[chosen[k], i]
            # What has been dropped stays out for longer than what has been taken stays in.
            tenure = _TENURE[0] + int(state >> np.uint64(33 + k)) % (_TENURE[1] - _TENURE[0] + 1)
            at.free_from[chosen[k]] = turn + 1 + (tenure if chosen_sign[k] < 0 else tenure // 3)
        at.values[0] += least if length else 0.0
        if at.values[0] < at.values[1]:
            at.values[1], at.values[3] = at.values[0], turn
            for i in range(n):
                at.best[i] = at.x[i]
    return spent

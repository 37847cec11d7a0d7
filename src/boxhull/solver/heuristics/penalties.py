"""Annealing under rows. One-of-k rows hold throughout, and the others have penalties that rise while they are broken."""

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.evaluation.compensated import Rows
from boxhull.structure.rows import Groups
from boxhull.support.arrays import Floats, Ints
from boxhull.support.jit import heavy_kernel, helper

# Tuned on `rows-labels` and `rows-families`.
_RISE, _FALL = 1.4, 0.9
"""Factors on a row's penalty after a sweep that leaves it broken, and met."""
_MOST_TRIED = 4
"""Rows of a variable, for which the value that makes them tight is tried."""


class Walk(NamedTuple):
    """All of it changes in place."""

    x: Floats
    slope: Floats
    """The gradient, without the squares."""
    activity: Floats
    penalty: Floats
    best: Floats
    """The best point that met the rows at the end of a sweep."""
    values: Floats
    """The objective at x and at the best point, less that at the start."""


class Limits(NamedTuple):
    columns: Rows
    lower: Floats
    upper: Floats
    room: Floats
    """By how much each row may be missed."""


@helper
def _missed(limits: Limits, r: int, activity: float) -> float:
    return max(limits.lower[r] - activity - limits.room[r], activity - limits.upper[r] - limits.room[r], 0.0)


@helper
def _change(model: Model, limits: Limits, walk: Walk, i: int, new: float) -> tuple[float, float]:
    """In the objective and in the penalties."""
    move, paid = new - walk.x[i], 0.0
    for e in range(limits.columns.start[i], limits.columns.start[i + 1]):
        r = limits.columns.column[e]
        after = _missed(limits, r, walk.activity[r] + limits.columns.data[e] * move)
        paid += walk.penalty[r] * (after - _missed(limits, r, walk.activity[r]))
    return move * (model.diagonal[i] * (new + walk.x[i]) + walk.slope[i]), paid


@helper
def _move(model: Model, limits: Limits, walk: Walk, i: int, new: float) -> None:
    move = new - walk.x[i]
    walk.values[0] += move * (model.diagonal[i] * (new + walk.x[i]) + walk.slope[i])
    walk.x[i] = new
    for e in range(model.start[i], model.start[i + 1]):
        walk.slope[model.neighbour[e]] += model.weight[e] * move
    for e in range(limits.columns.start[i], limits.columns.start[i + 1]):
        walk.activity[limits.columns.column[e]] += limits.columns.data[e] * move


@helper
def _draw(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a number of the exponential distribution."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, -np.log(((state >> np.uint64(33)) + 0.5) / 2.0**31)


@helper
def _best_value(model: Model, limits: Limits, walk: Walk, i: int, first: int, repair: bool) -> tuple[float, float]:
    """Of the ends, the minimiser and those that make a row tight, the best value but the present one; and its change."""
    low, count = limits.columns.start[i], limits.columns.start[i + 1] - limits.columns.start[i]
    best, least, binary = walk.x[i], np.inf, model.integer[i] and model.upper[i] - model.lower[i] == 1
    for k in range(2 if binary else 3 + min(count, _MOST_TRIED)):
        if k < 2:
            new = model.upper[i] if k else model.lower[i]
        elif k == 2:
            new = walk.slope[i] / (-2 * model.diagonal[i]) if model.diagonal[i] > 0 else walk.x[i]
            new = np.rint(new) if model.integer[i] else new
        else:
            e = low + (first + k) % count
            r, a = limits.columns.column[e], limits.columns.data[e]
            above = abs(limits.upper[r] - walk.activity[r]) < abs(limits.lower[r] - walk.activity[r])
            new = walk.x[i] + ((limits.upper[r] if above else limits.lower[r]) - walk.activity[r]) / a
            if model.integer[i]:
                new = np.floor(new + 1e-9) if above == (a > 0) else np.ceil(new - 1e-9)
        new = min(max(new, model.lower[i]), model.upper[i]) + 0.0
        if new != walk.x[i] and abs(new) < 1e100:
            own, paid = _change(model, limits, walk, i, new)
            if own + paid < least and not (repair and paid > 0):
                best, least = new, own + paid
    return best, least


@heavy_kernel(
    lambda model, limits, groups, single, walk, temperatures, *_: (
        3 * len(temperatures) * (model.size + len(limits.columns.data))
    )
)
def sweep(
    model: Model,
    limits: Limits,
    groups: Groups,
    single: Ints,
    walk: Walk,
    temperatures: Floats,
    seed: int,
    repair: bool,
) -> int:
    """Once at each temperature, over the groups and the `single` variables. Returns how many sweeps it made.

    A `repair` never adds to the penalties. As they rise from little, it makes the cheapest amends first.
    """
    state = np.uint64(seed)
    for turn, temperature in enumerate(temperatures):
        before = walk.values[0]
        for g in range(len(groups.row)):
            members, old, owed = groups.member[groups.start[g] : groups.start[g + 1]], -1, 0.0
            for i in members:
                if walk.x[i]:
                    old, owed = i, _change(model, limits, walk, i, 0.0)[1]
                    _move(model, limits, walk, i, 0.0)
            state, noise = _draw(state)
            stays_empty = groups.optional[g] and not (repair and owed > 0)
            new, least = (-1, temperature * np.log(noise)) if stays_empty else (old, np.inf)
            for i in members:
                (own, paid), (state, noise) = _change(model, limits, walk, i, 1.0), _draw(state)
                score = own + paid + temperature * np.log(noise)
                if score < least and not (repair and owed + paid > 0 and i != old):
                    new, least = i, score
            if new >= 0:
                _move(model, limits, walk, new, 1.0)
        for i in single:
            state, noise = _draw(state)
            value, change = _best_value(model, limits, walk, i, turn, repair)
            if change < temperature * noise:
                _move(model, limits, walk, i, value)
        feasible = True
        for r in range(len(walk.activity)):
            broken = _missed(limits, r, walk.activity[r]) > 0
            walk.penalty[r] *= (_RISE if walk.penalty[r] < 1e150 else 1.0) if broken else _FALL
            feasible &= not broken
        if feasible and walk.values[0] < walk.values[1]:
            walk.values[1] = walk.values[0]
            for i in range(len(walk.x)):
                walk.best[i] = walk.x[i]
        if feasible and repair and walk.values[0] >= before - 1e-9 * abs(before):
            return turn + 1
    return len(temperatures)

"""ADMM between a convex quadratic and the hulls of single variables, of on/off groups and of the rows' sides."""

from typing import NamedTuple

import numpy as np

from boxhull.evaluation.compensated import Rows
from boxhull.solver.bounds.perspective.switches import Switches
from boxhull.support.arrays import Bools, Floats
from boxhull.support.jit import heavy_kernel, helper

_RELAXATION = 1.6
"""ADMM's over-relaxation. Tuned on `rows-dense`."""


class Splitting(NamedTuple):
    """Of x'Rx + linear·x + Σ d·x². The quantities are the variables and then the rows' activities."""

    inverse: Floats
    """Of 2R plus the penalties on the quantities."""
    linear: Floats
    d: Floats
    integer: Bools
    rows: Rows
    penalty: Floats


@helper
def _ratio(problem: Splitting, switches: Switches, target: Floats, k: int, on: float) -> tuple[float, float, float]:
    """A member's best step from its held value while on, if its switch is on to this degree; and two derivatives by that."""
    j, held = switches.member[k], switches.upper[0, k]
    d, penalty = problem.d[j], problem.penalty[j]
    wanted = target[j] - held - 2 * d * held / penalty
    free = penalty * wanted / (2 * d + penalty * on + 1e-300)
    ratio = min(max(free, switches.lower[1, k] - held), switches.upper[1, k] - held)
    curve = penalty * ratio * ratio * (2 * d / (2 * d + penalty * on + 1e-300) if ratio == free else 1.0)
    return ratio, ratio * (d * ratio + penalty * (ratio * on - wanted)), curve


@helper
def _switch(problem: Splitting, switches: Switches, g: int, limits: Floats, target: Floats, v: Floats) -> None:
    """The proximal point of the perspective, by Newton's method on the degree to which the switch is on."""
    z, off, step = switches.switch[g], switches.off[g], switches.on[g] - switches.off[g]
    low, high = 0.0, 1.0
    if limits[0, z] == limits[1, z]:
        low = high = abs(limits[0, z] - off)
    on = low
    for turn in range(12 if low < high else 0):
        curve = problem.penalty[z]
        slope = step * (curve * (off + step * on - target[z]) + problem.d[z] * (2 * off + step))
        for k in range(switches.start[g], switches.start[g + 1]):
            _, first, second = _ratio(problem, switches, target, k, on)
            slope, curve = slope + first, curve + second
        low, high = (on, high) if slope < 0 else (low, on)
        new = min(max(on - slope / curve, 0.0), 1.0)
        on, moved = new if low <= new <= high and (turn < 5 or turn % 2) else (low + high) / 2, abs(new - on)
        if moved < 1e-7:
            break
    v[z] = off + step * on
    for k in range(switches.start[g], switches.start[g + 1]):
        j = switches.member[k]
        x = switches.upper[0, k] + on * _ratio(problem, switches, target, k, on)[0]
        v[j] = min(max(x, limits[0, j]), limits[1, j])


@heavy_kernel(lambda problem, switches, limits, v, scaled, count: count * (problem.inverse.size + 30 * len(v)))
def steps(problem: Splitting, switches: Switches, limits: Floats, v: Floats, scaled: Floats, count: int) -> Floats:
    """On the quantities v and their multipliers over the penalties, in place. Returns the quadratic's last minimiser."""
    inverse, linear, d, integer, rows, penalty = problem
    n, x, right, target = len(linear), np.zeros(len(linear)), np.zeros(len(linear)), np.zeros(len(v))
    before = np.zeros(n)
    for _ in range(count):
        for j in range(n):
            right[j] = penalty[j] * (v[j] - scaled[j]) - linear[j]
        for r in range(len(v) - n):
            for e in range(rows.start[r], rows.start[r + 1]):
                right[rows.column[e]] += rows.data[e] * penalty[n + r] * (v[n + r] - scaled[n + r])
        for j in range(n):
            change, before[j] = right[j] - before[j], right[j]
            for i in range(n):
                x[i] += inverse[j, i] * change
        for k in range(len(v)):
            value = x[k] if k < n else 0.0
            for e in range(rows.start[max(k - n, 0)], rows.start[max(k - n + 1, 0)]):
                value += rows.data[e] * x[rows.column[e]]
            best = target[k] = _RELAXATION * value + (1 - _RELAXATION) * v[k] + scaled[k]
            if k < n and d[k]:
                best = penalty[k] * best / (2 * d[k] + penalty[k])
                if integer[k]:  # whose square is interpolated between whole numbers
                    below = np.floor(best)
                    best = min(max(target[k] - d[k] * (2 * below + 1) / penalty[k], below), below + 1)
            v[k] = min(max(best, limits[0, k]), limits[1, k])
        for g in range(len(switches.switch)):
            _switch(problem, switches, g, limits, target, v)
        for k in range(len(v)):
            scaled[k] = target[k] - v[k]
    return x

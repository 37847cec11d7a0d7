"""The loops of the lifted bound. They keep only the upper triangle of a symmetric matrix, unless they say otherwise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.evaluation.compensated import Rows
from boxhull.support.arrays import Floats, Ints
from boxhull.support.jit import heavy_kernel, helper

_RELAXATION = 1.6
"""ADMM's over-relaxation. Tuned on `rows-dense`."""
CANCELLED = 1e-15
"""The fraction of a cut's size below which a coefficient is dropped."""


class Cuts(NamedTuple):
    """Σ value·Y[place] >= limit, over places i·N + j with i <= j."""

    start: NDArray[np.uint32]
    place: NDArray[np.uint32]
    value: Floats
    move: Floats
    """What a unit of the multiplier adds to an entry: half the value off the diagonal, where there are two."""
    limit: Floats
    step: Floats
    """The multiplier that makes up a unit of violation; 0 if next to nothing is left of the cut."""
    size: Floats
    """The sum of the sizes of the terms, before any cancelled."""


@helper
def _term(forms: Rows, constant: Floats, literal: int, k: int) -> tuple[int, float]:
    """Of a literal: the node and coefficient of entry k, where the one before its first is the constant."""
    if k < forms.start[literal >> 1]:
        return 0, 1 - constant[literal >> 1] if literal & 1 else constant[literal >> 1]
    return forms.column[k], -forms.data[k] if literal & 1 else forms.data[k]


@heavy_kernel(lambda forms, constant, literals, scale, room: 5 * room)
def expand(forms: Rows, constant: Floats, literals: Ints, scale: Floats, room: int) -> Cuts:
    """The cuts āb̄ + ca - cb̄ >= 0 on the nodes times `scale`. The literal c = 1 is zero, and leaves a product."""
    n, m, used = len(scale), len(literals), 0
    start, place, value = np.zeros(m + 1, np.uint32), np.zeros(room, np.uint32), np.zeros(room)
    move, limit, step, size, total = np.zeros(room), np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(n * n)
    for cut in range(m):
        a, b, c, end = literals[cut, 0], literals[cut, 1], literals[cut, 2], used
        for one, other, sign in ((a ^ 1, b ^ 1, 1.0), (c, a, 1.0), (c, b ^ 1, -1.0)):
            for k in range(forms.start[one >> 1] - 1, forms.start[(one >> 1) + 1]):
                i, left = _term(forms, constant, one, k)
                for h in range(forms.start[other >> 1] - 1, forms.start[(other >> 1) + 1] if left else -1):
                    j, right = _term(forms, constant, other, h)
                    place[end] = min(i, j) * n + max(i, j)
                    total[place[end]] += sign * left * right
                    size[cut] += abs(left * right)
                    end += 1
        limit[cut], total[0], norm = -total[0], 0.0, 0.0
        for e in range(used, end):
            if abs(total[place[e]]) > CANCELLED * size[cut]:
                i, j = place[e] // n, place[e] % n
                place[used], value[used] = place[e], total[place[e]] / (scale[i] * scale[j])
                move[used] = value[used] if i == j else value[used] / 2
                norm += value[used] * move[used]
                used += 1
            total[place[e]] = 0.0
        start[cut + 1], step[cut] = used, 1 / norm if norm > 1e-12 * np.square(size[cut]) else 0.0
    return Cuts(start, place[:used], value[:used], move[:used], limit, step, size)


class Iterates(NamedTuple):
    """All of it changes in place. The multipliers are over the penalty."""

    y: Floats
    u: Floats
    """Minus the slack matrix."""
    w: Floats
    """y + u, in both triangles."""
    entries: Floats
    """The multipliers of Y >= 0."""
    multiplier: Floats


@heavy_kernel(lambda state, half, ceiling, cuts, floor: 3 * (half.size + len(cuts.place)), in_place=True)
def step_on_polyhedron(state: Iterates, half: Floats, ceiling: Floats, cuts: Cuts, floor: Floats) -> None:
    """From half + half', one sweep of Hildreth's method over the cuts and then 0 <= Y <= ceiling. Y_00 is at its ceiling.

    u less the multipliers' terms stays as it is, so the costs need not be passed. All matrices are flat.
    """
    y, u, w, entries, multiplier = state
    n = np.uint64(np.sqrt(len(y)) + 0.5)
    for i in range(n):
        for j in range(i, n):
            w[i * n + j] = half[j * n + i]
        for k in range(i * n + i, i * n + n):
            y[k] = _RELAXATION * (half[k] + w[k]) + (1 - _RELAXATION) * y[k]
            u[k] -= y[k]
    for cut in range(len(multiplier)):
        missed = cuts.limit[cut]
        for e in range(cuts.start[cut], cuts.start[cut + 1]):
            missed -= cuts.value[e] * y[cuts.place[e]]
        new = max(multiplier[cut] + missed * cuts.step[cut], floor[cut])
        change, multiplier[cut] = new - multiplier[cut], new
        if change:
            for e in range(cuts.start[cut], cuts.start[cut + 1]):
                y[cuts.place[e]] += change * cuts.move[e]
    corner = y[0] - entries[0]
    for i in range(n):
        for k in range(i * n + i, i * n + n):
            free = y[k] - entries[k]
            y[k] = min(max(free, 0.0), ceiling[k])
            entries[k] = y[k] - free
        if not i:
            y[0], entries[0] = ceiling[0], ceiling[0] - corner
        for k in range(i * n + i, i * n + n):
            u[k] += y[k]
            w[k] = y[k] + u[k]
        for j in range(i, n):
            w[j * n + i] = w[i * n + j]

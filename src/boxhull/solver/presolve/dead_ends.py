"""Dead-end elimination (Goldstein): a label goes if another of its group is no worse, whatever the rest are.

Swapping the two keeps a point feasible as long as neither is in any other row, so some optimum does without the first.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.rows import LinearRows
from boxhull.structure.rows import Groups
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, starts
from boxhull.support.jit import heavy_kernel

# Tuned on `rows-labels`.
_PASSES = 10
"""Over the groups, at most."""
_WITNESSES = 16
"""Points at which two labels are compared, before they are at all others."""
_SLICE = 2e7
"""Visits of edges between two looks at the limits."""


def without_dead_ends(box: Model, rows: LinearRows, control: Control) -> Model:
    groups = Groups.of(box, rows)
    if not len(groups.row):
        return box
    box, unit = box._replace(upper=box.upper.copy()), groups.units(box.n)
    alone = np.diff(rows.by_column.start) == 1
    work = (np.diff(groups.start) * np.add.reduceat(box.degree[groups.member] + 1, groups.start[:-1])).cumsum()
    for _ in range(_PASSES):
        before, first = box.upper.sum(where=unit < len(work)), 0
        witnesses = _witnesses(box, groups)
        while first < len(work):
            control.check("presolve")
            last = int(work.searchsorted(work[first] + _SLICE, "right"))
            _eliminate(box, groups, unit, alone, witnesses, first, last)
            first = last
        if box.upper.sum(where=unit < len(work)) == before:
            break
    return box


def _witnesses(box: Model, groups: Groups) -> Floats:
    """Some points of the box, as columns, with one live label in each group. Most pairs of labels fail at one of them."""
    points, live = np.tile(start_point(box)[:, None], _WITNESSES), box.upper[groups.member] > 0
    points[groups.member], count = 0, np.add.reduceat(live.astype(np.int64), groups.start[:-1])
    drawn = starts(count)[:-1, None] + np.random.default_rng(0).random((len(count), _WITNESSES)) * count[:, None]
    points[groups.member[live][drawn[count > 0].astype(np.int64)], np.arange(_WITNESSES)] = 1
    return points


@heavy_kernel(lambda box, groups, *_: box.size * np.diff(groups.start).max())
def _eliminate(box: Model, groups: Groups, unit: Ints, alone: Bools, witnesses: Floats, first: int, last: int) -> None:
    start, neighbour, weight, diagonal, linear, lower, upper, _, _ = box
    count = len(groups.row)
    difference, stamp, met, turn = np.zeros(len(unit)), np.zeros(len(unit), np.int64), np.zeros(len(unit), np.int64), 0
    for g in range(first, last):
        members = groups.member[groups.start[g] : groups.start[g + 1]]
        costs = np.zeros((len(members), _WITNESSES))
        for p, a in enumerate(members):
            for w in range(_WITNESSES):
                costs[p, w] = linear[a] + diagonal[a]
            for e in range(start[a], start[a + 1]):
                for w in range(_WITNESSES if unit[neighbour[e]] != g else 0):
                    costs[p, w] += weight[e] * witnesses[neighbour[e], w]
        for p, a in enumerate(members):
            for q, b in enumerate(members):
                possible = a != b and alone[a] and alone[b] and upper[a] > 0 and upper[b] > 0
                for w in range(_WITNESSES):
                    possible &= costs[p, w] >= costs[q, w]
                if not possible:
                    continue
                turn, reached = turn + 1, 0
                gain = (linear[a] + diagonal[a]) - (linear[b] + diagonal[b])
                size = abs(linear[a]) + abs(diagonal[a]) + abs(linear[b]) + abs(diagonal[b])
                for v, sign in ((a, 1.0), (b, -1.0)):
                    for e in range(start[v], start[v + 1]):
                        j = neighbour[e]
                        if unit[j] != g and (upper[j] or lower[j]):
                            difference[j] += sign * weight[e]
                            if stamp[unit[j]] != turn:
                                stamp[unit[j]], met[reached], reached = turn, j, reached + 1
                for j in met[:reached]:
                    if unit[j] < count:
                        least = 0.0 if groups.optional[unit[j]] else np.inf
                        for k in groups.member[groups.start[unit[j]] : groups.start[unit[j] + 1]]:
                            least, difference[k] = min(least, difference[k]) if upper[k] else least, 0.0
                    else:
                        least = difference[j] * (lower[j] if difference[j] > 0 else upper[j]) if difference[j] else 0.0
                        difference[j] = 0.0
                    gain, size = gain + least, size + abs(least)
                if gain >= ROUNDOFF * (reached + 6) * size:
                    upper[a] = 0.0

"""The loops that plan a contraction."""

from typing import NamedTuple

import numpy as np

from boxhull.support.arrays import Ints
from boxhull.support.jit import heavy_kernel, helper, kernel

MOST_AXES = 60

# Tuned on `mittelmann`.
_LONGEST_CHAIN = 32
"""Merges."""
_TILE_MERGE = 6
"""Axes by which a merge's union may exceed a tile, if its result can be cut finer."""


class Scopes(NamedTuple):
    """Variables are numbered in the order of their elimination."""

    start: Ints
    variable: Ints
    """For each node, ascending: a leaf's ends, or the union of a merge's operands."""
    axes: Ints
    """By node, how many of those, from the last, its table has. A merge eliminates the others."""
    mask: Ints
    """By node, the bits of its parent's union that it has. Bit 0 is the last variable."""
    spread: int
    """The most by which two totals of one merge can differ; -1 if a merge has too many axes."""


class Tiling(NamedTuple):
    """By merge. A chain of merges makes its result tile by tile, with the first few axes of that fixed in each.

    The tables within the chain exist only for one tile at a time, and so stay in the cache. Most chains are one merge long.
    """

    last: Ints
    """The row that ends its chain."""
    fixed: Ints
    """How many axes a tile fixes. The first is always at 0, which halves the result."""
    low: Ints
    """The lowest of those among the bits of the union."""


@heavy_kernel(lambda ends, *_: 40 * len(ends))
def find_scopes(ends: Ints, children: Ints, eliminated_at: Ints, sizes: Ints) -> Scopes:
    """An edge whose ends are one has no axes. `sizes` are the absolute weights.

    A variable's load is the size of its edges within the subtree. One labelling of a union becomes any other, or its
    mirror image, by flipping a set or its complement while the eliminated variables stay. So two totals differ by no
    more than half of all loads, nor by more than all but the largest.
    """
    leaves = len(ends)
    start, axes, mask = (
        np.zeros(2 * leaves, np.int64),
        np.zeros(2 * leaves - 1, np.int64),
        np.zeros(2 * leaves - 1, np.int64),
    )
    variable, load = np.empty(8 * leaves + MOST_AXES, np.int64), np.empty(8 * leaves + MOST_AXES, np.int64)
    spread = k = 0
    for leaf in range(leaves):
        if ends[leaf, 0] != ends[leaf, 1]:
            variable[k], variable[k + 1] = min(ends[leaf, 0], ends[leaf, 1]), max(ends[leaf, 0], ends[leaf, 1])
            load[k] = load[k + 1] = sizes[leaf]
            k, axes[leaf] = k + 2, 2
        start[leaf + 1], spread = k, max(spread, sizes[leaf])
    for row in range(leaves - 1):
        if k + MOST_AXES > len(load):
            variable, load = np.concatenate((variable, variable)), np.concatenate((load, load))
        a, b, node = children[row, 0], children[row, 1], leaves + row
        i, j, total, most = start[a + 1] - axes[a], start[b + 1] - axes[b], 0, 0
        while i < start[a + 1] or j < start[b + 1]:
            if k - start[node] == MOST_AXES:
                return Scopes(start, variable[:k], axes, mask, -1)
            in_a = i < start[a + 1] and (j == start[b + 1] or variable[i] <= variable[j])
            in_b = j < start[b + 1] and (i == start[a + 1] or variable[j] <= variable[i])
            variable[k], load[k] = variable[i if in_a else j], (load[i] if in_a else 0) + (load[j] if in_b else 0)
            mask[a], mask[b] = 2 * mask[a] + in_a, 2 * mask[b] + in_b
            axes[node] += eliminated_at[variable[k]] > row
            total, most = total + load[k], max(most, load[k])
            i, j, k = i + in_a, j + in_b, k + 1
        start[node + 1], spread = k, max(spread, min(total // 2, total - most))
    return Scopes(start, variable[:k].copy(), axes, mask, spread)


@kernel
def stack_up(parent: Ints, room: Ints) -> tuple[Ints, int]:
    """Places for tables that live until their parent is made, and the room of all. One with no room is not placed.

    They lie on two stacks that grow towards each other, one for even depths and one for odd.
    """
    side, at, freed = np.zeros(len(room), np.int64), np.zeros(len(room), np.int64), np.zeros(len(room), np.int64)
    for row in range(len(room) - 2, -1, -1):
        side[row] = 1 - side[parent[row]]
        freed[parent[row]] += room[row]
    height, most = np.zeros(2, np.int64), 0
    for row in range(len(room)):
        at[row] = height[side[row]]
        height[side[row]] += room[row]
        most = max(most, height[0] + height[1])
        height[1 - side[row]] -= freed[row]
    for row in range(len(room)):
        at[row] = most - at[row] - room[row] if side[row] else at[row]
    return at, most


@heavy_kernel(lambda children, *_: 30 * len(children))
def find_chains(children: Ints, scopes: Scopes, level: Ints, least: int, most: int) -> Tiling:
    """A tile has `least` axes or more. Within a chain it has no more than `most`."""
    leaves = len(children) + 1
    last, fixed, low = np.zeros(leaves - 1, np.int64), np.zeros(leaves - 1, np.int64), np.zeros(leaves - 1, np.int64)
    end = leaves - 2
    while end >= 0:
        node, first = leaves + end, end
        needed, possible = 1, max(scopes.axes[node] - least, 0)
        while first > max(end - _LONGEST_CHAIN, 0) and children[first, 1] == leaves + first - 1:
            axes = scopes.axes[leaves + first - 1]
            after, shared = _survivors(scopes, leaves + first - 1, node)
            most_fixed = min(possible, shared, after - least)
            if axes <= most or axes - most > most_fixed or needed > most_fixed or level[first - 1] != level[end]:
                break
            first, needed, possible = first - 1, max(needed, axes - most), most_fixed
        union = scopes.start[node + 1] - scopes.start[node]
        for row in range(first, end + 1):
            last[row], fixed[row] = (
                end,
                min(max(needed, scopes.axes[node] - most, union - most - _TILE_MERGE), possible),
            )
            low[row] = _survivors(scopes, leaves + row, node)[0] - fixed[row]
        end = first - 1
    return Tiling(last, fixed, low)


@helper
def _survivors(scopes: Scopes, node: int, later: int) -> tuple[int, int]:
    """How many of a node's axes a later node has too; and how many of those are the very first of that one."""
    own, first, end = (
        scopes.start[node + 1] - scopes.axes[node],
        scopes.start[later + 1] - scopes.axes[later],
        scopes.start[node + 1],
    )
    while own < end and (not scopes.axes[later] or scopes.variable[own] < scopes.variable[first]):
        own += 1
    shared = 0
    while own + shared < end and scopes.variable[own + shared] == scopes.variable[first + shared]:
        shared += 1
    return end - own, shared

"""Where an elimination's tables lie in memory, and how each is cut into blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Floats, Ints
from boxhull.support.jit import helper, kernel

# Tuned on `table-entry` and `mittelmann`.
BLOCK = 1024
"""Entries of a block, at most."""
_MAP_ROOM = 1 << 18
"""Offsets that all children of a step may need for one block."""


class Layout(NamedTuple):
    size: Ints
    """The entries of each step's message."""
    block: Ints
    outer: Ints
    """How many of the scope's variables are constant within a block."""
    sibling: Ints
    """The previous child of the same parent, or -1. A step's last child is the step before it."""
    message_at: Ints
    choice_at: Ints
    planes: NDArray[np.uint8]
    """The bits of each step's choice of a cell."""
    effort: Floats
    """The running total of table entries, with each step's overhead counted in."""
    message_room: int
    map_room: int


@helper
def _planes(count: int) -> int:
    planes = 0
    while 1 << planes < count:
        planes += 1
    return planes


@kernel
def lay_out(tree: EliminationTree, cell_start: Ints, keep: bool, step_effort: float) -> Layout:
    """Place the tables. Unless all are kept, messages live on two stacks, one for even depths and one for odd."""
    order, parent, scope_start, scope, _ = tree
    n = len(order)
    size, block, outer = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    sibling, planes = np.zeros(n, np.int64), np.zeros(n, np.uint8)
    message_at, choice_at, effort = np.zeros(n, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1)
    side, children, last = np.zeros(n, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for t in range(n - 1, -1, -1):
        side[t] = 1 - side[parent[t]] if parent[t] >= 0 and not keep else 0
    height = np.zeros(2, np.int64)
    message_room = map_room = 0
    for t in range(n):
        sibling[t], last[parent[t]] = last[parent[t]] - 1, t + 1
        children[parent[t]] += 1
        entries = block_size = 1
        for a in range(scope_start[t + 1] - 1, scope_start[t] - 1, -1):
            u = order[scope[a]]
            entries *= cell_start[u + 1] - cell_start[u]
            if entries <= BLOCK and entries * children[t] <= _MAP_ROOM:
                block_size = entries
            else:
                outer[t] += 1
        count = cell_start[order[t] + 1] - cell_start[order[t]]
        size[t], block[t], planes[t] = entries, block_size, _planes(count)
        map_room = max(map_room, (block_size + 1) * children[t])
        choice_at[t + 1] = choice_at[t] + entries // block_size * ((block_size + 7) >> 3) * _planes(count)
        effort[t + 1] = effort[t] + entries * max(count, 1.0) * max(1.0, children[t] / 2) + step_effort
        message_at[t] = height[side[t]]
        height[side[t]] += entries
        message_room = max(message_room, height[0] + height[1])
        child = last[t] - 1
        while child >= 0 and not keep:
            height[side[child]] -= size[child]
            child = sibling[child]
    for t in range(n):
        if side[t]:
            message_at[t] = message_room - message_at[t] - size[t]
    return Layout(size, block, outer, sibling, message_at, choice_at, planes, effort, message_room, map_room)

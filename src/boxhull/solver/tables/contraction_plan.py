"""The plan of a contraction: its scopes, the width of its integers, the places of its tables and its effort."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.solver.tables import _plan_kernels as kernels
from boxhull.solver.tables._contraction_kernels import RUN, VECTOR
from boxhull.structure.merges import MergeTree
from boxhull.structure.tree import inverse
from boxhull.support.arrays import Bools, Floats, Ints, starts

WEIGHT_BITS = 60
"""Of the sum of the absolute weights, so that every total is a 64-bit integer."""
LEAF = 32
"""Bytes: four entries of the widest kind. The leaves follow the first vector."""

# Tuned on `table-entry` and `workers`.
_ONE_SEGMENT = 2.0**22
"""Bytes of tables that are all kept, and not made twice."""
_SHARED = 3e5
"""Effort from which a chain is worth sharing among threads."""
_TILE = 2**18
"""Bytes. Two of them should fit the second-level cache, with room to spare."""


class Layout(NamedTuple):
    first: Ints
    """Where each segment of the rows begins. A table that passes from one to a later one has a place of its own."""
    stacked: Ints
    """By node, its place if the other tables live only until they are merged."""
    apart: Ints
    """And if all of a segment's are there at once, as tracing back needs."""
    buffers: int
    tile: int
    """Where the buffers for the tables within a chain begin, and the bytes of one."""
    memory: float


class ContractionPlan:
    """For weights on the tree's leaves that are no larger than `sizes`. It allocates nothing large.

    The `held` variables become one, and a case says which of them are on the other side from the first. Its lowest bit is
    for the last.
    """

    def __init__(self, tree: MergeTree, sizes: Ints, held: Ints | None = None) -> None:
        self.whole, self.held = tree, np.zeros(0, np.int64) if held is None else held
        place = np.full(tree.n, -1)
        place[self.held] = np.arange(len(self.held))
        self.places = place[tree.ends]
        level = tree.largest_below(np.maximum(self.places.max(axis=1), 0))[tree.leaves :]
        rows = level.argsort(kind="stable")
        self.level = level[rows]
        """By merge, the last held variable that it depends on."""
        # An edge between two held variables is a constant, and gets a variable that no table has.
        ends = np.where(self.places < 0, tree.ends, self.held[:1].sum())
        ends[(self.places >= 0).all(axis=1)] = tree.n
        self.tree = MergeTree(tree.n + 1, ends, tree.sorted(rows).children)
        eliminated_at = self.tree.eliminated_at
        self.order = order = eliminated_at.argsort(kind="stable")
        self.scopes = kernels.find_scopes(inverse(order)[ends], self.tree.children, eliminated_at[order], sizes)
        self.size = next(size for size in (1, 2, 4, 8) if self.scopes.spread < 2 ** (8 * size - 1))
        """Bytes of an entry."""
        self.lanes = (VECTOR // self.size).bit_length() - 1
        least, most = self.lanes + RUN, max(int(math.log2(_TILE / self.size)), self.lanes + RUN)
        self.tiling = last, fixed, _ = kernels.find_chains(self.tree.children, self.scopes, self.level, least, most)
        self.ends_chain = last == np.arange(len(last))
        self.tiles = 2.0 ** np.maximum(fixed - 1, 0)
        self.tile = np.maximum(self.size * 2.0 ** (self.scopes.axes[tree.leaves :] - fixed), VECTOR)
        """By merge, the bytes of a tile of its result."""
        self.room = self.tile * self.tiles * self.ends_chain
        """By merge, the bytes of its result, unless that is within a chain."""
        self.entries = self.tiles * 2.0 ** (np.diff(self.scopes.start)[tree.leaves :] - fixed)
        """By merge, in one case."""

    @property
    def cases(self) -> int:
        return 1 << max(len(self.held) - 1, 0)

    def sides(self, case: int) -> Bools:
        """Of the held variables."""
        return np.array([case >> k & 1 for k in reversed(range(len(self.held)))], bool)

    @cached_property
    def efforts(self) -> Floats:
        """By merge, in one case."""
        room = np.r_[np.zeros(self.tree.leaves), self.room]
        return cost.merge(self.tiles, self.entries * self.size, room[self.tree.children].sum(axis=1) + self.room)

    @cached_property
    def shared(self) -> Bools:
        """The merges whose chain is worth sharing among threads."""
        last = self.tiling.last
        return (np.bincount(last, self.efforts)[last] > _SHARED) & (self.tiles > 2)

    def effort(self, workers: int = 1, threads: int = 1) -> float:
        """Of all cases, for one of so many workers that each take a run of them, and have so many threads."""
        if self.memory == math.inf:
            return math.inf
        efforts = np.where(self.shared, self.efforts * (1 / threads + (threads > 1) / self.tiles), self.efforts)
        cases = cost.CONTRACTION_CASE * max(self.cases / workers, 1)
        return float(efforts @ np.maximum(2.0**self.level / workers, 1)) + cases + cost.FRESH_BYTE * self.memory

    def load(self, by_merge: Floats) -> Floats:
        """For each variable that is not held, the sum over the merges that have it."""
        start = self.scopes.start[self.tree.leaves :]
        load = np.bincount(self.order[self.scopes.variable[start[0] :]], by_merge.repeat(np.diff(start)), self.whole.n)
        load[self.held] = 0
        return load.astype(float)

    @property
    def memory(self) -> float:
        """Bytes."""
        return self.layout.memory if self.scopes.spread >= 0 and self.room.sum() < 2.0**60 else math.inf

    @cached_property
    def layout(self) -> Layout:
        """Tracing back makes each segment again. With about √(tables) of them, their own and those kept take least."""
        leaves, last, room = self.tree.leaves, self.tiling.last, self.room.astype(np.int64)
        most = max(math.sqrt(self.room.sum() * self.room.max()), _ONE_SEGMENT)
        breaks = (np.diff(room.cumsum()[last] // most) != 0) | (np.diff(self.level) != 0)
        segment, first = starts(breaks), np.r_[0, np.flatnonzero(breaks) + 1, leaves - 1]
        parent = last[np.maximum(self.tree.parent[leaves:] - leaves, 0)]
        kept = np.r_[(segment != segment[parent])[:-1], True]
        own, passing = starts(room * kept) + VECTOR + (leaves + leaves % 2) * LEAF, starts(room * ~kept)
        stacked, height = kernels.stack_up(parent, room * ~kept)
        stacked, apart = (
            np.r_[VECTOR + LEAF * np.arange(leaves), np.where(kept, own[:-1], own[-1] + at)]
            for at in (stacked, passing[:-1] - passing[first[segment]])
        )
        buffers, tile = (
            int(own[-1] + max(height, np.diff(passing[first]).max())),
            int(self.tile[~self.ends_chain].max(initial=0)),
        )
        return Layout(first, stacked, apart, buffers, tile, float(buffers + tile * np.bincount(last).max() + VECTOR))

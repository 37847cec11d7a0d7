"""One contraction: the least weight of a cut, by min-sum merges along a merge tree in the narrowest integers that serve."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cache, partial

import numpy as np

from boxhull.core.control import Control
from boxhull.core.parallel import side_by_side
from boxhull.solver.tables import _contraction_kernels as kernels
from boxhull.solver.tables._contraction_kernels import VECTOR, Bytes, Storage, Work
from boxhull.solver.tables.contraction_plan import LEAF, ContractionPlan
from boxhull.support.arrays import Ints, aligned_zeros

_ALL = 1 << 62
_SLICE = 3e7
"""Effort between two looks at the limits. Tuned on `stopping`."""

Span = tuple[float, float] | None


class Contraction:
    """A plan with its memory. A labelling pays for the edges that it cuts. Threads of the `pool` help with large chains."""

    def __init__(
        self,
        plan: ContractionPlan,
        control: Control,
        phase: str,
        pool: Executor | None = None,
        memory: Bytes | None = None,
    ) -> None:
        """Contractions without threads that are never under way at once may share their `memory`."""
        self.plan, self.control, self.phase, self.pool = plan, control, phase, pool
        self._work, self._threads = Work(plan.tree.children, plan.scopes, plan.tiling), control.threads if pool else 1
        first, stacked, apart, buffers, tile, needed = plan.layout
        if memory is None:
            memory = aligned_zeros(int(needed) + 2 * tile * self._threads, np.uint8)
        leaves, places, scratch = (
            plan.tree.leaves,
            apart if len(first) == 2 else stacked,
            np.zeros(kernels.SCRATCH, np.int64),
        )
        self._storage = Storage(
            memory,
            places,
            np.zeros(leaves - 1, np.int64),
            _patterns(plan.size),
            plan.size,
            plan.lanes,
            scratch,
            buffers,
            tile,
        )
        self._entries = memory.view(f"<i{plan.size}")
        self._leaves = memory[VECTOR : VECTOR + LEAF * leaves].view(self._entries.dtype).reshape(leaves, -1)
        self._done = np.r_[0, plan.efforts.cumsum()]
        large = np.diff(self._done // _SLICE) != 0
        self._alone = np.unique(plan.tiling.last[large | plan.shared if pool else large])
        """The last rows of the chains that get calls of their own."""
        self._case, self._weights = 0, np.zeros(0, np.int64)

    def minimum(self, weights: Ints, case: int = 0, span: Span = None) -> int:
        """With the very array of the last call, a merge is made again only if a variable that it depends on has changed.

        `span` is this call's fraction of the phase.
        """
        plan, first = self.plan, 0
        if weights is self._weights:
            first = int(plan.level.searchsorted(max(len(plan.held), 1) - (case ^ self._case).bit_length()))
        alike = weights * np.not_equal(*np.r_[plan.sides(case), False][plan.places].T) if len(plan.held) else 0
        self._leaves[:, 0] = self._leaves[:, 3] = alike
        self._leaves[:, 1] = self._leaves[:, 2] = weights - alike
        self._merge(self._storage, first, plan.tree.leaves - 1, span)
        self._case, self._weights = case, weights
        return int(self._storage.shift.sum()) + int(self._entries[self._storage.at[-1] // plan.size])

    def labels(self) -> Ints:
        """Each variable's side in a minimum of the last case."""
        plan, edges = self.plan, self.plan.layout.first.tolist()
        storage, label = self._storage._replace(at=plan.layout.apart), np.zeros(plan.tree.n, np.int64)
        left = 1 - self._done / self._done[-1]
        for first, last in zip(edges[-2::-1], edges[:0:-1], strict=True):
            if len(edges) > 2:
                self._merge(storage, first, last, (left[last], left[first]))
            kernels.trace_back(self._work, storage, first, last, label)
        side = np.empty_like(label)
        side[plan.order] = label
        if len(plan.held):
            side ^= side[plan.held[0]]
            side[plan.held] = plan.sides(self._case)
        return side[:-1]

    def _merge(self, storage: Storage, first: int, last: int, span: Span) -> None:
        row, done = first, self._done

        def check(effort: float) -> None:
            share = (effort - done[first]) / (done[last] - done[first])
            self.control.check(self.phase, span and float(span[0] + (span[1] - span[0]) * share))

        for end in self._alone[self._alone.searchsorted(first) : self._alone.searchsorted(last)].tolist():
            start = int(self.plan.tiling.last.searchsorted(end))
            kernels.merge(self._work, storage, row, start, 0, _ALL)
            tiles, effort = int(self.plan.tiles[end]), done[end + 1] - done[start]
            for tile in self._merge_tiles(storage, start, end + 1, tiles, effort):
                check(done[start] + effort * tile / tiles)
            row = end + 1
        self.control.check(self.phase, span and float(span[1]))
        kernels.merge(self._work, storage, row, last, 0, _ALL)

    def _merge_tiles(self, storage: Storage, first: int, last: int, tiles: int, effort: float) -> Iterator[int]:
        """Of one chain, in short turns. Yields the tiles that are done."""
        kernels.merge(self._work, storage, first, last, 0, 1)
        each = max(min(-(-(tiles - 1) // self._threads), int(tiles * _SLICE / effort)), 1)

        def fill(tile: int, thread: int) -> None:
            own = storage._replace(scratch=storage.scratch.copy(), buffers=storage.buffers + 2 * storage.tile * thread)
            kernels.merge(self._work, own, first, last, tile + thread * each, tile + (thread + 1) * each)

        for tile in range(1, tiles, each * self._threads):
            yield tile
            side_by_side(self.pool, partial(fill, tile), range(self._threads))
        yield tiles


@cache
def _patterns(size: int) -> Bytes:
    """As in `Storage`."""
    lanes = VECTOR // size
    mask, lane = np.ogrid[:lanes, :lanes]
    source, length = np.zeros((lanes, lanes), np.int64), np.ones((lanes, 1), np.int64)
    for bit in range(lanes.bit_length() - 1):
        source += length * ((mask & lane) >> bit & 1)
        length <<= mask >> bit & 1
    both = np.stack((source, length - 1 - source), axis=1)
    return (both[..., None] * size + np.arange(size)).astype(np.uint8).ravel()

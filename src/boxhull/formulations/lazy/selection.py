"""The blocks that a lazy formulation has so far, and which come next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, combinations

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.formulations.builder import Builder
from boxhull.formulations.families.blocks import Block, Blocks, block_size, by_shape
from boxhull.formulations.lazy.violations import unsettled
from boxhull.formulations.lift import Lift
from boxhull.formulations.plan import Plan
from boxhull.result import Status
from boxhull.support.arrays import Bools, Floats, Ints

# Tuned on `hierarchy`.
_MARKED = 0.03
"""The fraction of the largest violation from which a node gets blocks in any case."""
_LEAST_GROWTH, _MOST_GROWTH = 0.2, 8.0
"""Times the size of what is solved: what a round adds. Each costs a solve, so more nodes are marked to reach the first."""
_LEVEL_GROWTH = 0.5
"""Times that size: the blocks of low levels that make a round by themselves, as they may leave no need for higher ones."""
_LISTED_LEVEL = 2
"""The level that bags and the user's own blocks come with."""
_TRIPLES_LATER = 0.5
"""Triples come after the other blocks of their level, which are several times smaller and often enough."""
_SMALL = 2e6
"""Bytes that a formulation counts for at least, since a smaller one is solved no sooner."""
_LISTED_NODE = 40
"""Bytes for a node in a queue's list of neighbours."""
_CHECK_EVERY = 200


class Selection:
    """It never changes; `grown` makes the next."""

    def __init__(self, plan: Plan, level: int, blocks: frozenset[Block] = frozenset()) -> None:
        self.plan, self._level = plan, level
        implied = {part for block in blocks for part in _parts(block)}
        self._blocks, self._covered = blocks - implied, blocks | implied
        bare = plan.levels.nodes.copy()
        # A larger core bounds its nodes' squares, and not their functions.
        alone = plan.levels.with_function
        bare[[i for core, _ in blocks for i in core if len(core) == 1 or not alone[i]]] = False
        self.groups: list[Blocks] = by_shape([*self._blocks, *(Block((i,), ()) for i in np.flatnonzero(bare).tolist())])
        """With level 1 of `soc` for the nodes that are in no core yet."""
        self.memory = plan.base_size.memory + sum(group.size.memory for group in self.groups)

    def build(self) -> tuple[Builder, Lift]:
        return self.plan.build(self.groups)

    def blocks_beyond(self, earlier: Selection) -> list[Blocks]:
        return by_shape(self._blocks - earlier._blocks)

    def _memory_within(self, region: Bools) -> float:
        inside = (group.size.memory * region[np.c_[group]].all(axis=1).mean() for group in self.groups)
        return float(self.plan.base_size.memory * region.mean() + sum(inside))

    def grown(
        self, violation: Floats, settled: float, control: Control, region: Bools | None = None
    ) -> Selection | None:
        """With more blocks on the most violated nodes, or `None` if all hold. Raises `Stop` if none of them fits.

        `settled` is as for `unsettled`. If only a `region` will be solved, the growth is in proportion to that.
        """
        ranked, size = unsettled(violation, settled), self.memory if region is None else self._memory_within(region)
        count = min(len(ranked), int((violation >= _MARKED * violation.max(initial=0)).sum()))
        while True:
            added, enough = self._next_round(ranked[:count], size, control)
            if enough or count == len(ranked):
                return Selection(self.plan, self._level, self._blocks.union(added)) if added else None
            count = min(len(ranked), count * 3 // 2 + 1)

    def _next_round(self, marked: Ints, size: float, control: Control) -> tuple[list[Block], bool]:
        """Missing blocks, from the lowest level up, and whether they are enough for a round."""
        size, room = max(size, _SMALL), self.plan.limit - self.memory
        added, spent, most = list[Block](), 0.0, min(room, _MOST_GROWTH * size)
        for _, queues in sorted(self._missing(marked, most, control).items()):
            for block in _in_turns(queues):
                spent += _price(len(block.core), len(block.others))
                if spent > room and not added:
                    raise Stop(Status.MEMORY_LIMIT)
                if added and spent > most:
                    return added, True
                added.append(block)
            if spent > _LEVEL_GROWTH * size:
                break
        return added, spent > _LEAST_GROWTH * size

    def _missing(self, marked: Ints, most: float, control: Control) -> dict[float, list[Iterator[Block]]]:
        """The blocks that may fail at the marked nodes: a queue for each core, by the level that it lacks.

        The marked nodes come worst first, and so do the queues. Cores are looked at until they fill `most` bytes.
        """
        levels, rank = self.plan.levels, {i: k for k, i in enumerate(marked.tolist())}
        queues: list[tuple[int, float, Iterator[Block]]] = []

        def urgency(core: tuple[int, ...], others: Iterable[int]) -> int | None:
            # With the core settled, what is left is a table, which says nothing on a single node.
            ranks = [rank[i] for i in core if i in rank] or sorted(rank[i] for i in others if i in rank)[1:]
            return min(ranks, default=None)

        for block in self.plan.listed:
            if block not in self._covered and (place := urgency(*block)) is not None:
                queues.append((place, _LISTED_LEVEL, iter([block])))
        to_marked = levels.adjacency[:, marked]
        for cores in levels.cores:
            held = 0.0
            for count, core in enumerate(_worst_first(cores, marked, to_marked)):
                if not count % _CHECK_EVERY:
                    control.check("formulation")
                waiting = len(core) > 1 and Block(core, ()) not in self._covered and urgency(core, ()) is not None
                near = [] if waiting or self._level <= len(core) else _marked_neighbours(core, marked, to_marked)
                if (place := urgency(core, near)) is not None and (found := self._lowest_missing(core, near)):
                    queues.append((place, *found))
                    held += _price(len(core), 0) + _LISTED_NODE * len(near)
                    if held > most:
                        break
        grouped: dict[float, list[Iterator[Block]]] = {}
        for _, k, queue in sorted(queues, key=lambda entry: entry[0]):
            grouped.setdefault(k, []).append(queue)
        return grouped

    def _lowest_missing(self, core: tuple[int, ...], near: list[int]) -> tuple[float, Iterator[Block]] | None:
        """A core rises by one level a round, which often settles its neighbours; or to the top, if that is no larger."""
        top = max(0, min(len(near), self._level - len(core)))

        def price(k: int) -> float:
            return min(math.comb(len(near), k), 10**100) * _price(len(core), k)

        for k in range(len(core) == 1, top + 1):  # a single node has its level 1 from the start
            sets = combinations(near, k if price(k) < price(top) else top)
            missing = (block for others in sets if (block := Block(core, tuple(sorted(others)))) not in self._covered)
            if first := next(missing, None):
                return len(core) + k + _TRIPLES_LATER * (len(core) == 3), chain([first], missing)
        return None


def _worst_first(cores: Ints, marked: Ints, to_marked: sp.csr_array) -> Iterator[tuple[int, ...]]:
    """The cores with a marked node, and then those next to one."""
    rank = np.where(np.diff(to_marked.indptr) > 0, len(marked), len(marked) + 1)
    rank[marked] = np.arange(len(marked))
    worst = rank[cores].min(axis=1)
    order = np.argsort(worst, kind="stable")[: (worst <= len(marked)).sum()]
    return (tuple(cores[row].tolist()) for row in order)


def _marked_neighbours(core: tuple[int, ...], marked: Ints, to_marked: sp.csr_array) -> list[int]:
    """Worst first."""
    start = to_marked.indptr
    ranks = sorted({k for i in core for k in to_marked.indices[start[i] : start[i + 1]].tolist()})
    return [i for i in marked[ranks].tolist() if i not in core]


def _in_turns(queues: list[Iterator[Block]]) -> Iterator[Block]:
    while queues:
        turn, queues = queues, []
        for queue in turn:
            if first := next(queue, None):
                queues.append(queue)
                yield first


@cache
def _price(core: int, others: int) -> float:
    return block_size(1, core, others).memory


def _parts(block: Block) -> Iterator[Block]:
    """The blocks with the same core that it implies. A table is only ever wanted whole."""
    for k in range(len(block.others) if block.core else 0):
        yield from (Block(block.core, others) for others in combinations(block.others, k))

"""One elimination: memory for its tables, its work cut into short calls, and the rounding that it may have made."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.parallel import other_threads, side_by_side
from boxhull.solver.tables._kernels import PADDING, Cells, NonquadraticTables, Scratch, Tables, decode, fill
from boxhull.solver.tables._layout_kernels import lay_out
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import ROUNDOFF, Floats, Ints

# Tuned on `mittelmann` and `stopping`.
_SLICE = 2.0**24
"""Effort between two looks at the limits."""
_SHARED = 2.0**20
"""Effort from which a table is worth sharing among threads."""
_THREADED = 2.0**23
"""Effort from which a run is worth starting threads for."""

NO_TABLES = NonquadraticTables(np.zeros(0, np.int64), np.zeros(0))


class MinSum:
    """Minimises the sum of the cells' costs and, over edges, of w·m_i·m_j - |w|·r_i·r_j.

    Nothing large is allocated before `forward`, so `memory` can be looked at first.
    """

    def __init__(self, model: Model, tree: EliminationTree, cells: Cells, *, marginals: bool = False) -> None:
        self.model, self.tree, self.cells, self.marginals = model, tree, cells, marginals
        self.layout = layout = lay_out(tree, cells.start, marginals, cost.TABLE_STEP)
        self.effort = float(layout.effort[-1])
        self.memory = 8.0 * layout.message_room * (1 + marginals) + float(layout.choice_at[-1])
        self.decoded_from = 0
        """The first step whose label `forward` gets right."""

    @property
    def least_memory(self) -> float:
        """With the choices of only one step held at a time."""
        choice_at = self.layout.choice_at
        return self.memory - choice_at[-1] + float((choice_at[1:] - choice_at[:-1]).max())

    def shrink(self, memory: float) -> None:
        """Keep the choices of as many last steps as fit. Earlier steps write theirs where those will go."""
        choice_at = self.layout.choice_at
        room = int(min(memory, self.memory) - self.memory + choice_at[-1])
        self.decoded_from = int(choice_at.searchsorted(choice_at[-1] - room))
        kept = np.maximum(choice_at - choice_at[self.decoded_from], 0)
        kept[-1] = room
        self.layout = self.layout._replace(choice_at=kept)

    def forward(
        self,
        control: Control,
        phase: str,
        sizes: Floats,
        nonquadratic: NonquadraticTables = NO_TABLES,
        span: tuple[float, float] = (0, 1),
    ) -> Ints:
        """Fill the messages, and return each variable's cell in a best labelling, counted among its own.

        `sizes` bounds the terms that each variable is in, and `span` is this run's fraction of the phase.
        """
        n, layout = self.model.n, self.layout
        self._nonquadratic = nonquadratic
        self._tables = Tables(
            np.empty(layout.message_room + PADDING), np.empty(layout.choice_at[-1], np.uint8), np.zeros(n),
            sizes[self.tree.order], np.zeros(n), np.zeros(0), np.zeros(0),
        )  # fmt: skip
        threads = control.threads if self.effort > _THREADED else 1
        with other_threads(threads) as pool:
            for first, last, pieces in self._batches(threads):
                fill_piece = partial(self._fill, first, last, pieces=pieces, back=False)
                for piece in range(0, pieces, threads):
                    done = layout.effort[first] + (layout.effort[last] - layout.effort[first]) * piece / pieces
                    control.check(phase, span[0] + (span[1] - span[0]) * done / self.effort)
                    side_by_side(pool, fill_piece, range(piece, min(pieces, piece + threads)))
        return decode(self.tree, self.cells.start, layout, self._tables.choices, self.decoded_from)

    def backward(self, control: Control, phase: str) -> Floats:
        """For each cell, how far the best labelling that uses it lies above the minimum."""
        outside = np.full(self.layout.message_room, np.inf)
        outside[self.layout.message_at[self.tree.parent < 0]] = 0
        self._tables = self._tables._replace(outside=outside, excess=np.full(len(self.cells.cost), np.inf))
        for first, last, pieces in reversed(list(self._batches(1))):
            for piece in range(pieces):
                control.check(phase)
                self._fill(first, last, piece, pieces, True)
        return self._tables.excess

    def release(self) -> None:
        """Give the tables' memory back."""
        del self._tables, self._nonquadratic

    @property
    def shifts(self) -> Floats:
        """By step. Those of a component add up to its minimum."""
        return self._tables.shift

    @property
    def rounding(self) -> Floats:
        """By step. Those of a component add up to a bound on the error in its minimum.

        Each operation errs by at most ROUNDOFF times the step's scale, and a minimum passes errors on
        without enlarging them. A step makes one for each child and two for each neighbour; its cost, its
        shift and the pairwise sum of the shifts make fewer than 48 more.
        """
        children = np.bincount(self.tree.parent + 1, minlength=self.model.n + 1)[1:]
        return ROUNDOFF * (children + 2 * self.tree.scope_size + 48) * self._tables.scale

    def _fill(self, first: int, last: int, piece: int, pieces: int, back: bool) -> None:
        problem = self.model, self.tree, self.cells, self._nonquadratic
        fill(*problem, self.layout, self._tables, Scratch.of(self.layout), first, last, piece, pieces, back)

    def _batches(self, threads: int) -> Iterator[tuple[int, int, int]]:
        """Runs of small steps, and large steps alone, each with the number of pieces to cut it into."""
        effort, n = self.layout.effort, self.model.n
        if self.effort <= _SHARED:
            yield 0, n, 1
            return
        own = np.diff(effort)
        large = np.flatnonzero((own > (_SHARED if threads > 1 else _SLICE)) & (self.layout.outer > 0))
        first = 0
        for t in [*large.tolist(), n]:
            while first < t:
                last = min(t, max(first + 1, int(effort.searchsorted(effort[first] + _SLICE))))
                yield first, last, 1
                first = last
            if t < n:
                yield t, t + 1, threads * int(own[t] // (threads * _SLICE) + 1)
            first = t + 1

"""The nodes of a search: the root, a node's children, and the queue of those that are open."""

from __future__ import annotations

import heapq
import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.support.arrays import Floats


class Node(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    gap_used: float
    """The optimum of what the node stands for is at most this far below that of its box."""
    warm: Any = None

    def with_bound(self, bound: float) -> Node:
        """Given a bound on its box."""
        return self._replace(bound=max(self.bound, bound - self.gap_used))

    @property
    def memory(self) -> int:
        """Siblings share what they start from."""
        return cost.NODE_BYTES + 2 * self.lower.nbytes + sum(array.nbytes for array in self.warm or ()) // 2


def root_node(model: Model) -> Node:
    """If mirroring the box about its centre leaves the objective as it is, as in max-cut, one variable can be fixed."""
    upper, gap_used = model.upper.copy(), 0.0
    # f(m + d) - f(m - d) = 2 g'd, with the gradient g at the centre m.
    rounding = 4 * box_error(model)
    asymmetry = 2 * float((abs(model.gradient(model.centre)) * model.radius).sum())
    if asymmetry <= rounding and not model.multivalued.all():
        pivot = np.where(model.multivalued, -1, model.radius * model.abs_neighbour_sum(model.radius)).argmax()
        upper[pivot], gap_used = model.lower[pivot], asymmetry + rounding
    return Node(-math.inf, model.lower, upper, gap_used)


def split_box(box: Model, scores: Floats, guide: Floats, at_guide: bool = False) -> list[tuple[Floats, Floats]]:
    """Two boxes that together hold an optimum of this one; none if no range with a score of 0 or more can be split.

    The cut is in the middle third of the range. With `at_guide`, an integer's is right at the guide.
    """
    with np.errstate(invalid="ignore"):  # an infinite range has no middle
        cut = box.centre + np.clip(guide - box.centre, -box.radius / 3, box.radius / 3)
    cut = np.where(box.integer & at_guide, np.minimum(guide, box.upper - 1), cut)
    cut = np.where(box.integer, np.floor(cut), cut)
    below, above = np.where(box.multivalued, cut, box.lower), np.where(box.multivalued, cut + box.integer, box.upper)
    possible = (box.lower <= below) & (below < box.upper) & (box.lower < above) & (above <= box.upper) & ~(scores < 0)
    if not possible.any():
        return []
    k, lower, upper = np.where(possible, scores, -1).argmax(), box.lower.copy(), box.upper.copy()
    upper[k], lower[k] = below[k], above[k]
    return [(box.lower, upper), (lower, box.upper)]


class NodeQueue:
    """Best first. A node stays open from `pop` to `done`, so that the bound holds while it is worked on."""

    def __init__(self) -> None:
        self.pruned_bound = math.inf
        """The least bound of all that has been set aside."""
        self._heap: list[tuple[float, int, Node]] = []
        self._active: dict[int, Node] = {}
        self._numbers = count()

    @property
    def waiting(self) -> int:
        return len(self._heap)

    @property
    def next_bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    @property
    def bound(self) -> float:
        """On everything that was ever pushed."""
        return min(self.pruned_bound, *(node.bound for node in self._active.values()), self.next_bound)

    @property
    def open(self) -> list[Node]:
        return [*self._active.values(), *(node for *_, node in self._heap)]

    @property
    def memory(self) -> float:
        return len(self._heap) * self._heap[0][2].memory

    def push(self, node: Node) -> None:
        heapq.heappush(self._heap, (node.bound, next(self._numbers), node))

    def pop(self) -> tuple[int, Node]:
        _, number, node = heapq.heappop(self._heap)
        self._active[number] = node
        return number, node

    def update(self, number: int, node: Node) -> None:
        self._active[number] = node

    def done(self, number: int) -> None:
        """Once all of the node has been pruned or pushed."""
        del self._active[number]

    def prune(self, bound: float) -> None:
        self.pruned_bound = min(self.pruned_bound, bound)

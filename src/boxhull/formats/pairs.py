"""Lists of weighted pairs, as graphs, QUBOs and sparse matrices are written, and the pairs that they list twice."""

from __future__ import annotations

from array import array

import numpy as np

from boxhull.graphs import Edges
from boxhull.support.arrays import Bools, Ints


class EdgeBuffer:
    """Edges in arrays, which take an eighth of the memory of lists."""

    def __init__(self) -> None:
        self._first, self._second, self._weights = array("q"), array("q"), array("d")

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, i: int, j: int, weight: float) -> None:
        self._first.append(i)
        self._second.append(j)
        self._weights.append(weight)

    def edges(self, n: int) -> Edges:
        return Edges(n, np.asarray(self._first), np.asarray(self._second), np.asarray(self._weights))


def earliest(edges: Edges) -> Ints:
    """For each edge, the first that joins the same two nodes."""
    n, i, j, _ = edges
    _, first, pair = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_index=True, return_inverse=True)
    return first[pair]


def repeated(edges: Edges) -> Bools:
    """The edges that join the same two nodes as an earlier one."""
    return np.asarray(earliest(edges) != np.arange(len(edges.i)))


def mirrored(i: Ints, j: Ints, n: int) -> Bools:
    """The entries (i, j) off the diagonal for which (j, i) is listed too."""
    listed, mirror = np.sort(i * n + j), j * n + i
    return (i != j) & (listed.take(listed.searchsorted(mirror), mode="clip") == mirror)

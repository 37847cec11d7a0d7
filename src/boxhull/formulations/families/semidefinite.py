"""`sdp`: the matrix (1, y)(1, y)' is positive semidefinite. With z_ii <= y_i this is the paper's bSDP."""

from __future__ import annotations

import numpy as np

from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine
from boxhull.structure.bags import Size
from boxhull.support.arrays import Ints


def add_semidefinite(builder: Builder, nodes: Ints) -> None:
    i, j = np.tril_indices(len(nodes))
    columns = np.zeros((len(nodes) + 1,) * 2, np.int64)
    columns[1:, 0], columns[i + 1, j + 1] = nodes + 1, builder.product(np.c_[nodes[i], nodes[j]])
    builder.require_semidefinite(Affine.of(columns[np.tril_indices(len(columns))]))


def semidefinite_size(n: int) -> Size:
    """An interior-point method holds a dense matrix over the triangle's entries, which is counted among the nonzeros."""
    entries = (n + 1) * (n + 2) / 2
    return Size(entries, 3 * n, 1, entries + entries**2 / 2)

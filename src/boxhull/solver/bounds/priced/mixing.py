"""From a mixture of priced minimisers, which meets the rows on average, to one point that nearly does."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.structure.rows import graph_of
from boxhull.structure.tree import components
from boxhull.support.arrays import Floats

_APART = 0.02
"""The fraction of its range by which a plus node must differ to be switched with a group. Not tuned."""


def switched(box: Model, ties: sp.csr_array, a: sp.csr_array, points: Floats, weights: Floats) -> Floats:
    """The points differ on connected groups, each of which can be taken from any of them at no priced cost.

    Group after group, the largest first, takes the point that keeps the rows `a` nearest to where the mixture has them.
    `ties` joins the variables that share an edge, or a row that is not priced.
    """
    x, spread = weights @ points, points.max(axis=0) - points.min(axis=0)
    x = np.where(spread > 0, x, points[0])
    if not len(index := np.flatnonzero(spread > 2 * _APART * box.radius * box.plus)):
        return x
    among = ties[:, index]
    edges = among[index] if among.shape[0] == box.n else among[index] + among[box.n :].T @ among[box.n :]
    group = components(graph_of(sp.csr_array(edges)))
    spread_out = sp.csr_array((np.ones(len(index)), (np.arange(len(index)), group)))
    columns = a[:, index]
    shifts = np.array([((columns * (point - x)[index]) @ spread_out).toarray() for point in points])
    shifts /= abs(shifts).max(axis=(0, 2), keepdims=True) + 1e-300
    total, choice = np.zeros(a.shape[0]), np.zeros(shifts.shape[2], np.int64)
    for g in np.square(shifts).sum(axis=(0, 1)).argsort()[::-1].tolist():
        choice[g] = np.square(total + shifts[:, :, g]).sum(axis=1).argmin()
        total += shifts[choice[g], :, g]
    x[index] = points[choice[group], index]
    return x

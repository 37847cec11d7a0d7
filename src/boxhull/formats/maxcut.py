"""Max-cut edge lists: maximise the sum of w (x_i + x_j - 2 x_i x_j), the weight of the edges that are cut."""

from __future__ import annotations

import numpy as np

from boxhull.formats.edges import Edges, binary_problem, edge_likeness, read_edges
from boxhull.formats.source import Source
from boxhull.problem import Problem


def likeness(source: Source) -> int:
    return edge_likeness(source, loops=False)


def parse(source: Source) -> Problem:
    n, i, j, weight = read_edges(source)
    proper = i != j
    if not proper.all():
        source.notes.append(
            'edges from a node to itself are never cut and count for nothing; use format "qubo" if they are linear terms'
        )
        i, j, weight = i[proper], j[proper], weight[proper]
    degree = np.bincount(np.r_[i, j], np.r_[weight, weight], minlength=n).astype(np.float64)
    return binary_problem(source, Edges(n, i, j, -weight), degree, "max")

"""Max-cut files: an edge list under a line of counts, or a graph's adjacency matrix in Matrix Market."""

from __future__ import annotations

import numpy as np

from boxhull.formats.comments import note_settings
from boxhull.formats.graphs.counted import edge_likeness, read_edges
from boxhull.formats.graphs.cuts import cut_of
from boxhull.formats.matrices import matrix_market
from boxhull.formats.names import numbered
from boxhull.formats.source import Source
from boxhull.graphs import Edges
from boxhull.problem import Problem
from boxhull.support.checks import matrix


def likeness(source: Source) -> int:
    return edge_likeness(source, loops=False)


def parse(source: Source) -> Problem:
    if matrix_market.likeness(source):
        edges = _adjacent(source)
        return cut_of(source, edges, numbered(edges.n))
    note_settings(source)
    return cut_of(source, *read_edges(source), if_terms="qubo")


def _adjacent(source: Source) -> Edges:
    """A symmetric matrix holds each edge twice, and any other each arc once."""
    adjacency = matrix_market.read_matrix(source)
    with source.naming():
        adjacency = matrix(adjacency, "the matrix")
    entries = adjacency.tocoo()
    i, j = entries.row.astype(np.int64), entries.col.astype(np.int64)
    symmetric = not (adjacency != adjacency.T).nnz
    if not symmetric and (i < j).any() and (i > j).any():
        source.notes.append("the matrix is not symmetric, so each entry is an edge, and opposite entries add up")
    kept = (i >= j) | (not symmetric)
    return Edges(adjacency.shape[0], i[kept], j[kept], entries.data[kept])

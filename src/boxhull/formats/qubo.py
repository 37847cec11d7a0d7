"""QUBO edge lists: minimise x'Qx over binaries. A line gives Q_ij and Q_ji at once, so off the diagonal it counts twice."""

from __future__ import annotations

from boxhull.formats.edges import binary_problem, edge_likeness, read_edges
from boxhull.formats.source import Source
from boxhull.problem import Problem


def likeness(source: Source) -> int:
    return edge_likeness(source, loops=True)


def parse(source: Source) -> Problem:
    return binary_problem(source, read_edges(source), None, "min")

"""The problem that a file's edges make."""

from __future__ import annotations

from collections.abc import Sequence

from boxhull.formats.source import Source
from boxhull.graphs import Edges, cut_problem
from boxhull.problem import Problem


def cut_of(source: Source, edges: Edges, names: Sequence[str], if_terms: str = "") -> Problem:
    """`if_terms` is the format that would take an edge from a node to itself for a linear term."""
    if (edges.i == edges.j).any():
        hint = f'; use format "{if_terms}" if they are linear terms' if if_terms else ""
        source.notes.append(f"edges from a node to itself are never cut and count for nothing{hint}")
    with source.naming():
        return cut_problem(edges, names)

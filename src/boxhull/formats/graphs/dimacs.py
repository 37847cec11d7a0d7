"""Graphs as the DIMACS challenge on cliques and colouring lays them out. A line's first letter says what it is.

c text          a comment
p edge n m      before all but comments; "col" and "edges" are common in place of "edge"
e i j [w]       m of these; i and j count from 1, and the weight, 1 by default, is a common extension
n i value       a node's weight
d, v, x         how the graph was made
"""

from __future__ import annotations

import re

import numpy as np

from boxhull.formats.comments import note_settings
from boxhull.formats.graphs.cuts import cut_of
from boxhull.formats.names import numbered
from boxhull.formats.pairs import EdgeBuffer, earliest
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.graphs import Edges
from boxhull.problem import Problem

_HEAD = re.compile(r"(?:\s++|[c#%].*+)*+p[^\S\n]++(?!qubo)[a-z]++[^\S\n]++[0-9]++[^\S\n]++[0-9]", re.IGNORECASE)


def likeness(source: Source) -> int:
    return 3 * bool(_HEAD.match(source.text))


def parse(source: Source) -> Problem:
    records = Records(source, "cC#%")
    header = records.fields('the line "p edge n m"')
    if len(header) != 4 or header[0].lower() != "p" or header[1].lower() not in ("edge", "edges", "col"):
        raise records.error(f'expected "p edge n m" for an undirected graph, but found {quoted(" ".join(header))}')
    n, m = records.size(header[2], "nodes"), records.count(header[3], "the number of edges")
    buffer, weighted_nodes = EdgeBuffer(), False
    while fields := records.next():
        kind = fields[0].lower()
        if kind == "e" and len(fields) in (3, 4):
            weight = records.number(fields[3], "the weights") if len(fields) == 4 else 1.0
            buffer.add(records.index(fields[1], n, "the edges"), records.index(fields[2], n, "the edges"), weight)
        elif kind == "n":
            weighted_nodes = True
        elif kind not in ("d", "v", "x"):
            raise records.error(f'expected "e i j" or "e i j w", but found {quoted(" ".join(fields))}')
    edges = _distinct(source, buffer.edges(n))
    # Published files count their lines, their edges, or the ends of their edges.
    if m not in (len(buffer), len(edges.i)):
        cause = f"the header declares {m:,} edges, but there are {len(buffer):,}"
        if m != 2 * len(edges.i):
            raise records.error(cause)
        source.notes.append(f"{cause}: either it counts each edge twice, or the file is cut short")
    if weighted_nodes:
        source.notes.append("the nodes' weights play no part in a cut")
    note_settings(source)
    return cut_of(source, edges, numbered(n))


def _distinct(source: Source, edges: Edges) -> Edges:
    """The format has no parallel edges, but many files list an edge from both its ends."""
    n, i, j, weight = edges
    first = earliest(edges)
    if (clash := weight != weight[first]).any():
        k = clash.argmax()
        raise source.refusal(f'the edge "{i[k] + 1} {j[k] + 1}" is listed twice, with different weights')
    kept = first == np.arange(len(first))
    if not kept.all():
        k = kept.argmin()
        source.notes.append(f'edges that are listed twice, as "{i[k] + 1} {j[k] + 1}" is, count once')
    return Edges(n, i[kept], j[kept], weight[kept])

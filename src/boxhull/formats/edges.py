"""Edge lists, the layout that max-cut and QUBO files share.

    file   = n m {i j [w]}        one line "n m", then m lines; i and j count from 1

Either every line has a weight or none has, and then each weighs 1. "#" and "%" start comments. Fields are
separated by blanks or semicolons, or by commas if those of the first line are.
"""

from __future__ import annotations

import re
from array import array
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.formats.records import Records, mirrored
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem, Sense
from boxhull.support.arrays import Floats, Ints

_PREAMBLE = r"(?:\s++|[#%].*+)*+"
_GAP = r"(?:[^\S\n]|[,;])"
_HEADER = re.compile(rf"{_PREAMBLE}([0-9]{{1,30}})({_GAP}++)([0-9]{{1,30}}){_GAP}*+(?:[#%].*+)?$", re.MULTILINE)
_FIRST_LINE = re.compile(rf"{_PREAMBLE}(.*)")
_COMMENT = re.compile(r"[#%].*+")
_LOOP = re.compile(rf"\n[^\S\n]*+([0-9]++){_GAP}++\1(?![0-9])")


class Edges(NamedTuple):
    """Weighted pairs of n nodes, which count from 0."""

    n: int
    i: Ints
    j: Ints
    weight: Floats


def edge_likeness(source: Source, loops: bool) -> int:
    """0 without the header of an edge list; else 2 if a line "i i w" is there just when `loops` says, and 1 if not."""
    header = _HEADER.match(source.text)
    return 0 if header is None else 1 + (bool(_LOOP.search(source.text, header.end())) == loops)


def read_edges(source: Source) -> Edges:
    header = _HEADER.match(source.text)
    if header is None:
        line = _FIRST_LINE.match(source.text)
        assert line is not None
        raise source.error(line.start(1), f'expected the counts "n m" of nodes and edges, but found {quoted(line[1])}')
    separator = "," if "," in header[2] else ";"
    records = Records(replace(source, text=_COMMENT.sub("", source.text).replace(separator, " ")), "")
    records.next()  # the header
    n, m = records.size(header[1], "variables"), int(header[3])
    first, second, weights, width = array("q"), array("q"), array("d"), 0
    while fields := records.next():
        if len(weights) == m:
            raise records.error(f"the header declares {m:,} edges, but there are more")
        width = width or (2 if len(fields) == 2 else 3)
        if len(fields) != width:
            raise records.error(f'expected "{"i j w" if width == 3 else "i j"}", but found {quoted(" ".join(fields))}')
        try:
            i, j = int(fields[0]), int(fields[1])
        except ValueError:
            raise records.error(f"nodes must be whole numbers, but found {quoted(' '.join(fields))}") from None
        if not (0 < i <= n and 0 < j <= n):
            raise records.error(f"node {quoted(fields[0 < i <= n])} is out of range: nodes count from 1 to {n:,}")
        first.append(i - 1)
        second.append(j - 1)
        weights.append(records.number(fields[2], "the weights") if width == 3 else 1.0)
    if len(weights) < m:
        cause = f"the header declares {m:,} edges, but the file stops after {len(weights):,}"
        raise source.error(source.last_position(), cause)
    edges = Edges(n, np.asarray(first), np.asarray(second), np.asarray(weights))
    _note_mirrors(source, edges)
    return edges


def _note_mirrors(source: Source, edges: Edges) -> None:
    n, i, j, _ = edges
    if (twice := mirrored(i, j, n) & (i > j)).any():
        a, b = j[twice.argmax()] + 1, i[twice.argmax()] + 1
        source.notes.append(
            f'both "{a} {b}" and "{b} {a}" are listed, and their weights are added; '
            "if the file holds a whole symmetric matrix, keep one triangle"
        )


def binary_problem(source: Source, edges: Edges, c: Floats | None, sense: Sense) -> Problem:
    """The problem in binaries x1..xn with the edges' weights at both (i, j) and (j, i) of Q, and once on its diagonal."""
    n, i, j, weight = edges
    off = i != j
    q = sp.coo_array((np.r_[weight, weight[off]], (np.r_[i, j[off]], np.r_[j, i[off]])), shape=(n, n))
    return source.problem(q, c, sense=sense, integrality=1, names=[f"x{k}" for k in range(1, n + 1)])

"""Edge lists under a line of counts, the layout that max-cut and QUBO files share.

    file   = n m {i j [w]}        one line "n m", then m lines; i and j count from 1, or else from 0

Either every line has a weight or none has, and then each weighs 1. "#" and "%" start comments. Fields are
separated by blanks or semicolons, or by commas if those of the first line are.
"""

from __future__ import annotations

import re
from dataclasses import replace

from boxhull.formats.names import numbered
from boxhull.formats.pairs import EdgeBuffer, mirrored
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.graphs import Edges

PLAIN_EXTENSIONS = (".edgelist", ".edges")
"""The names of edge lists that have no line of counts as a rule."""

_EARLY = 20_000
"""Characters in which the nodes are held against the counts, to tell the layout."""
_PREAMBLE = r"(?:\s++|[#%].*+)*+"
_GAP = r"(?:[^\S\n]|[,;])"
_HEADER = re.compile(rf"{_PREAMBLE}([0-9]{{1,30}})({_GAP}++)([0-9]{{1,30}}){_GAP}*+(?:[#%].*+)?$", re.MULTILINE)
_FIRST_LINE = re.compile(rf"{_PREAMBLE}(.*)")
_COMMENT = re.compile(r"[#%].*+")
_LOOP = re.compile(rf"\n[^\S\n]*+([0-9]++){_GAP}++\1(?![0-9])")
_LINE = re.compile(rf"\n{_GAP}*+[^\s#%]")
_PAIR = re.compile(rf"\n{_GAP}*+([0-9]{{1,30}}+){_GAP}++([0-9]{{1,30}}+)")
_WEIGHTED = re.compile(rf"{_PREAMBLE}[^\s,;]++{_GAP}++[^\s,;]++{_GAP}++[^\s#%]")
_IF_PLAIN = 'if the first line is an edge, give the format "edgelist"'


def has_counts(source: Source) -> bool:
    """Whether the first line is two counts, and not an edge. One fault in the file is put down to damage."""
    if not (header := _HEADER.match(source.text)):
        return False
    n, start = int(header[1]), header.end()
    fits = all(int(node) <= n for pair in _PAIR.findall(source.text, start, start + _EARLY) for node in pair)
    plain = source.extension in PLAIN_EXTENSIONS
    if not plain and (fits or _WEIGHTED.match(source.text, start)):
        return True
    return (fits if plain else n > 1) and sum(1 for _ in _LINE.finditer(source.text, start)) == int(header[3])


def edge_likeness(source: Source, loops: bool) -> int:
    """0 without a line of counts; else 2 if a line "i i w" is there just when `loops` says, and 1 if not."""
    header = _HEADER.match(source.text)
    if header is None or not has_counts(source):
        return 0
    return 1 + (bool(_LOOP.search(source.text, header.end())) == loops)


def read_edges(source: Source) -> tuple[Edges, list[str]]:
    """The edges, and the nodes' names."""
    header = _HEADER.match(source.text)
    if header is None:
        line = _FIRST_LINE.match(source.text)
        assert line is not None
        cause = f'expected the counts "n m" of nodes and edges, but found {quoted(line[1])}'
        raise source.error(line.start(1), f'{cause}; the formats "edgelist" and "dimod-coo" need no counts')
    separator = "," if "," in header[2] else ";"
    records = Records(replace(source, text=_COMMENT.sub("", source.text).replace(separator, " ")), "")
    records.next()  # the header
    n, m = records.size(header[1], "variables"), int(header[3])
    hint = "" if _WEIGHTED.match(source.text, header.end()) else f"; {_IF_PLAIN}"
    buffer, width, ends = EdgeBuffer(), 0, set[int]()
    while fields := records.next():
        if len(buffer) == m:
            raise records.error(f"the header declares {m:,} edges, but there are more{hint}")
        width = width or (2 if len(fields) == 2 else 3)
        if len(fields) != width:
            raise records.error(f'expected "{"i j w" if width == 3 else "i j"}", but found {quoted(" ".join(fields))}')
        try:
            i, j = int(fields[0]), int(fields[1])
        except ValueError:
            raise records.error(f"nodes must be whole numbers, but found {quoted(' '.join(fields))}") from None
        if not (0 < i < n and 0 < j < n):
            ends |= {i, j} & {0, n}
            if len(ends) == 2 or n == 0 or not (0 <= i <= n and 0 <= j <= n):
                node = quoted(fields[0 < i < n or (0 <= i <= n and not 0 <= j <= n)])
                raise records.error(f"node {node} is out of range: {n:,} nodes count from 1, or from 0{hint}")
        buffer.add(i, j, records.number(fields[2], "the weights") if width == 3 else 1.0)
    if len(buffer) < m:
        cause = f"the header declares {m:,} edges, but the file stops after {len(buffer):,}{hint}"
        raise source.error(source.last_position(), cause)
    first, (_, tail, head, weight) = int(0 not in ends), buffer.edges(n)
    edges = Edges(n, tail - first, head - first, weight)
    if first == 0:
        source.notes.append("there is a node 0, so the nodes count from 0")
    if width == 2 and source.extension not in (".mc", ".maxcut"):
        source.notes.append(f'"{n} {m}" was read as the counts of nodes and edges; {_IF_PLAIN}')
    _note_mirrors(source, edges, first)
    return edges, numbered(n, first)


def _note_mirrors(source: Source, edges: Edges, first: int) -> None:
    n, i, j, _ = edges
    if (twice := mirrored(i, j, n) & (i > j)).any():
        a, b = j[twice.argmax()] + first, i[twice.argmax()] + first
        source.notes.append(
            f'both "{a} {b}" and "{b} {a}" are listed, and their weights are added; '
            "if the file holds a whole symmetric matrix, keep one triangle"
        )

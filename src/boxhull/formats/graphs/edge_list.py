"""Plain edge lists, as NetworkX and pandas write them: no counts, and the nodes are whatever the lines name."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from boxhull.formats.comments import note_settings
from boxhull.formats.graphs.counted import has_counts
from boxhull.formats.graphs.cuts import cut_of
from boxhull.formats.graphs.edge_lines import SEPARATORS, Layout, Line, early_lines, layout_of, lines, weight_in
from boxhull.formats.matrices import matrix_market, spreadsheet
from boxhull.formats.numerals import NUMBER
from boxhull.formats.pairs import EdgeBuffer, repeated
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.graphs import Edges
from boxhull.problem import Problem
from boxhull.support.text import listing

_WHOLE = re.compile(r"[0-9]{1,30}")
_PANDAS_COLUMNS = (["0", "1"], ["0", "1", "2"])
_BIPARTITE = re.compile(r"\s*+% *+bip\b")


def likeness(source: Source) -> int:
    """Certain with attributes or with columns named for the ends. Else the nodes are all counts, or all words."""
    early = early_lines(source.text)
    layout = layout_of(early)
    early = early[layout.skipped :]
    if layout.names_the_ends:
        return 1 if _may_be_matrix(source, layout, early) else 3
    edges = [edge for edge in map(layout.edge, early) if edge]
    if not edges or len(edges) < len(early) or has_counts(source) or matrix_market.likeness(source):
        return 0
    if all(line.attributes for line in early):
        return 3
    nodes = [node for edge in edges for node in edge[:2]]
    if len(edges) < 2 or not (all(map(_WHOLE.fullmatch, nodes)) or not any(map(NUMBER.fullmatch, nodes))):
        return 0
    widths = set(map(len, edges))
    return 2 if widths == {2} and len(edges) > 2 else int(len(widths) == 1)


def _may_be_matrix(source: Source, layout: Layout, rows: list[Line]) -> bool:
    """Two of a matrix's variables may be named "source" and "target"."""
    ends = tuple(layout.header[k] for k in layout.columns[:2]) if layout.header else ()
    labelled = any(row.text.lower().lstrip('"').startswith(ends) for row in rows)
    numbered = all(edge and all(map(_WHOLE.fullmatch, edge[:2])) for edge in map(layout.edge, rows))
    return bool((layout.unused or labelled or not numbered) and spreadsheet.likeness(source))


def parse(source: Source) -> Problem:
    if _BIPARTITE.match(source.text):
        raise source.refusal('the comment "% bip" says that the two columns number different nodes; name them apart')
    early, records = early_lines(source.text), Records(source, "")
    layout = layout_of(early)
    listed, buffer, place = lines(source.text), EdgeBuffer(), dict[str, int]()
    if layout.header is not None:
        *_, header = islice(listed, layout.skipped)
        _require_no_marked_edge(source, layout, header.number)
        if unused := layout.unused:
            source.notes.append(
                f'the columns {listing(unused, len(unused))} play no part; that of the weights is "weight"'
            )
    else:
        _note_other_separator(source, layout, early)
        if _starts_with_header(source, layout, early):
            next(listed)
    missing, meant_weights = 0, len(layout.columns) == 3
    for line in listed:
        records.line = line.number
        u, v, weight = _edge(records, layout, line)
        missing += weight is None
        meant_weights |= line.attributes not in ("", "{}")
        buffer.add(place.setdefault(u, len(place)), place.setdefault(v, len(place)), 1.0 if weight is None else weight)
    if not place:
        raise source.refusal("there are no edges")
    if missing and (missing < len(buffer) or meant_weights):
        source.notes.append(f'{missing:,} of the {len(buffer):,} edges have no "weight", and weigh 1')
    edges, names = _in_order(buffer.edges(len(place)), list(place))
    if (again := repeated(edges)).any():
        pair = quoted(f"{names[edges.i[again.argmax()]]} {names[edges.j[again.argmax()]]}")
        source.notes.append(f"edges that are listed twice, as {pair} is, add up; if they are one edge, keep one line")
    _note_two_spellings(source, names)
    note_settings(source)
    return cut_of(source, edges, names, if_terms="dimod-coo")


def _note_other_separator(source: Source, layout: Layout, early: list[Line]) -> None:
    """If it makes other edges of the same lines, as a blank does of "0,0 1,1"."""
    early = [line for line in early if '"' not in line.text]
    taken = list(map(layout.edge, early))
    for separator in SEPARATORS:
        edges = list(map(Layout(separator, None).edge, early))
        if edges != taken and all(edge and not edge[0].endswith((",", ";")) for edge in edges):
            source.notes.append(
                f"the lines were split at {SEPARATORS[layout.separator]}, and not at {SEPARATORS[separator]}; "
                "put each node in double quotes if that is wrong"
            )


def _starts_with_header(source: Source, layout: Layout, early: list[Line]) -> bool:
    """Two words at the top that name no node below may be the columns' names, and so may the 0, 1, 2 of pandas.

    Words surely are above numbered nodes, and those numbers above worded ones.
    """
    first, *rest = [layout.edge(line) or [] for line in early] or [[]]
    nodes = {node for edge in rest for node in edge[:2]}
    if not nodes or early[0].attributes:
        return False
    numbered = [bool(NUMBER.fullmatch(node)) for node in nodes]
    if first in _PANDAS_COLUMNS and layout.separator != " ":
        header = not any(numbered)
    elif len(first) == 2 and not any(node in nodes or NUMBER.fullmatch(node) for node in first):
        header = all(numbered)
    else:
        return False
    if header:
        source.notes.append(f"the line {quoted(early[0].text)} was read as a header, and not as an edge")
    elif layout.separator != " ":
        names = layout.separator.join(("source", "target", "weight")[: len(first)])
        source.notes.append(f'the line {quoted(early[0].text)} was read as an edge; a header is "{names}"')
    return header


def _note_two_spellings(source: Source, names: list[str]) -> None:
    """pandas writes 1.0 for 1 in a column that has had a blank."""
    known = set(names)
    if twice := next((name for name in names if name.endswith(".0") and name[:-2] in known), None):
        source.notes.append(
            f"{quoted(twice[:-2])} and {quoted(twice)} were read as two nodes; if not, spell them alike"
        )


def _require_no_marked_edge(source: Source, layout: Layout, header_line: int) -> None:
    """A table's writer knows no comments, so it does not quote a name that starts like one."""
    for number, text in enumerate(source.text.split("\n")[header_line:], header_line + 1):
        if layout.separator != " " and text.startswith(("#", "%")) and layout.edge(Line(number, text, "")):
            raise source.error_on(number, f"{quoted(text)} may be a comment or an edge; quote its node, or remove it")


def _edge(records: Records, layout: Layout, line: Line) -> tuple[str, str, float | None]:
    if not (fields := layout.edge(line)):
        found = quoted(f"{line.text} {line.attributes}".strip())
        raise records.error(f"expected two nodes, and then nothing, a weight or attributes, but found {found}")
    try:
        weight = fields[2] if len(fields) == 3 else weight_in(line.attributes)
    except ValueError:
        raise records.error(f"expected a dictionary of attributes, but found {quoted(line.attributes)}") from None
    return fields[0], fields[1], None if weight is None else records.number(weight, "the weights")


def _in_order(edges: Edges, names: list[str]) -> tuple[Edges, list[str]]:
    """Nodes that are all numbered go by number, and others as they come."""
    if not all(map(_WHOLE.fullmatch, names)):
        return edges, names
    order = sorted(range(edges.n), key=lambda k: int(names[k]))
    rank = np.argsort(order)
    return edges._replace(i=rank[edges.i], j=rank[edges.j]), [names[k] for k in order]

"""The lines of a plain edge list, cut into fields.

    u v                     a node is a word, a tuple such as (0, 1), or text in double quotes
    u v w
    u v {'weight': w, ...}

Fields are separated by blanks, or by commas, semicolons or tabs, and then a node may have blanks in it. "#" starts a
comment, and so does "%" at the start of a line. A header such as "source,target,weight" names the columns.
"""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from boxhull.formats.numerals import NUMBER

SEPARATORS = {";": "semicolons", ",": "commas", " ": "blanks", "\t": "tabs"}
"""In the order in which they are tried."""

_EARLY_CHARACTERS, _EARLY_LINES = 100_000, 200
"""How much of the file tells its layout."""
_TITLES = 10
"""The most lines above a header."""
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"))
_WEIGHTS = ("weight", "w")
_GROUP = r"""(?:"(?:[^"]|"")*+"|\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\))"""
_FIELDS = {
    **{mark: re.compile(rf"(?:^|(?<={mark}))(?:{_GROUP}|[^{mark}])*+") for mark in ";,"},
    " ": re.compile(rf"{_GROUP}\S*+|\S++"),
    "\t": re.compile(r"[^\t]++"),
}
_DECIMAL_COMMA = re.compile(r"[^\s,]++\s++[^\s,]++\s++[+-]?[0-9]++,[0-9]++")
_EDGE = re.compile(r"""((?:"[^"]*+"|[^#{])*+)(\{.*\})?""")
_CELLS = re.compile(r"""((?:"[^"]*+"|[^#{]|(?<=\S)#)*+)(\{.*\})?""")
"""The same for a line with commas or semicolons, in which a name such as C# is not quoted."""
_ONLY_WEIGHT = re.compile(r"\{'weight': ([-+.0-9e]++)\}")


class Line(NamedTuple):
    number: int
    text: str
    """Without its comment and attributes."""
    attributes: str


class Layout(NamedTuple):
    separator: str
    header: list[str] | None
    """In lower case."""
    columns: tuple[int, ...] = ()
    """The places in the header of the two nodes, and of the weight if there is one."""
    skipped: int = 0
    """The lines of the header and of any titles above it."""

    @property
    def names_the_ends(self) -> bool:
        return self.header is not None and tuple(self.header[k] for k in self.columns[:2]) in _ENDS

    @property
    def unused(self) -> list[str]:
        """The other columns that have a name."""
        return [word for k, word in enumerate(self.header or ()) if word and k not in self.columns]

    def edge(self, line: Line) -> list[str] | None:
        """Two nodes and perhaps a number; `None` if the line is no edge."""
        fields = _fields(line.text, self.separator)
        if self.header is not None:
            if len(fields) > len(self.header):
                return None
            fields = [fields[k] if k < len(fields) else "" for k in self.columns]
        if len(fields) == 3 and not fields[2]:
            fields.pop()
        if len(fields) == 3 and self.separator == ";":
            fields[2] = fields[2].replace(",", ".")
        if len(fields) == 3 and (line.attributes or not NUMBER.fullmatch(fields[2])):
            return None
        if self.separator == "," and _DECIMAL_COMMA.fullmatch(line.text):
            return None
        if self.separator in ",;" and any("\t" in field for field in fields):
            return None
        return fields if len(fields) in (2, 3) and all(fields) else None


def lines(text: str) -> Iterator[Line]:
    """Those with an edge or a header."""
    for number, whole in enumerate(text.split("\n"), 1):
        edge, attributes = whole.strip(), ""
        if "#" in edge or "{" in edge:
            found = (_CELLS if "," in edge or ";" in edge else _EDGE).match(edge)
            assert found is not None
            rest = edge[found.end() :].lstrip()
            edge, attributes = found[1].rstrip(), (found[2] or "") + ("" if rest.startswith("#") else rest)
        if (edge.strip(",;") or attributes) and not edge.startswith(("%", "sep=")):
            yield Line(number, edge, attributes)


def early_lines(text: str) -> list[Line]:
    whole = text if len(text) <= _EARLY_CHARACTERS else text[: text.rfind("\n", 0, _EARLY_CHARACTERS) + 1]
    return list(islice(lines(whole), _EARLY_LINES))


def layout_of(early: list[Line]) -> Layout:
    """The one that explains the most lines."""

    def score(layout: Layout) -> int:
        return layout.skipped + sum(map(bool, map(layout.edge, early[layout.skipped :])))

    return max((_layout(early, separator) for separator in SEPARATORS), key=score)


def _layout(early: list[Line], separator: str) -> Layout:
    """Nodes may be named "source" and "target" too, so a header has no number, and two words are one only at the top."""
    for count, line in enumerate(early[: _TITLES + 1], 1):
        header = [field.lower() for field in _fields(line.text, separator)]
        if line.attributes or any(map(NUMBER.fullmatch, header)) or (count > 1 and len(header) < 3):
            continue
        weight = [header.index(word) for word in _WEIGHTS if word in header][:1]
        for ends in _ENDS:
            if set(ends) <= set(header):
                return Layout(separator, header, (*map(header.index, ends), *weight), count)
        if count == 1 and len(header) == 3 and weight == [2]:
            return Layout(separator, header, (0, 1, 2), count)
    return Layout(separator, None)


def _fields(text: str, separator: str) -> list[str]:
    if '"' in text or "(" in text:
        fields = [_unquoted(field.strip()) for field in _FIELDS[separator].findall(text)]
    elif separator == " ":
        return text.split()
    else:
        fields = [field.strip() for field in text.split(separator)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _unquoted(field: str) -> str:
    return field[1:-1].replace('""', '"') if len(field) > 1 and field[0] == field[-1] == '"' else field


def weight_in(attributes: str) -> str | None:
    """The text of the weight in a dictionary, which is parsed and not run. Raises `ValueError` if it is none."""
    if attributes in ("", "{}"):
        return None
    if simple := _ONLY_WEIGHT.fullmatch(attributes):
        return simple[1]
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(attributes, mode="eval").body
        if not isinstance(tree, ast.Dict):
            raise ValueError(attributes)
        for key, value in zip(tree.keys, tree.values, strict=True):
            if isinstance(key, ast.Constant) and key.value == "weight":
                return re.sub(r"^np\.(?:float|u?int)[0-9]+\((.*)\)$", r"\1", ast.unparse(value))
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(attributes) from None
    return None

"""Many plainly written MPS lines at a time.

Each function takes a strict subset of what its namesake in sections.py takes, and means the same by it. It takes all of
its lines, or raises `NotPlainError` before it has changed anything.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boxhull.errors import InputError
from boxhull.formats.bulk.decimals import numbers
from boxhull.formats.bulk.words import NotPlainError, Words
from boxhull.formats.draft import Terms, extend
from boxhull.formats.mps.sections import MAKES_INTEGER, ROW_KINDS, SETS_LOWER, SETS_UPPER, UNVALUED, VALUED
from boxhull.formats.mps.tables import OBJECTIVE, Tables
from boxhull.formats.numerals import as_limits
from boxhull.support.arrays import Bools, Floats, Ints

_MARKER, _OPENING, _CLOSING = "'MARKER'", "'INTORG'", "'INTEND'"


class Window(Words):
    """Whole lines. Of those that are neither blank nor comments: the first word, the count of words, and the number."""

    def __init__(self, text: str, first_line: int) -> None:
        if "$" in text and " $" in text:  # it may start a comment
            raise NotPlainError
        super().__init__(text)
        heads = self.start.searchsorted(np.flatnonzero(self.data == ord("\n")))
        count = np.diff(heads)
        kept = np.flatnonzero(count)
        kept = kept[self.first_bytes(heads[kept]) != ord("*")]
        self.head, self.count, self.line = heads[kept], count[kept], first_line + kept

    def first_bytes(self, chosen: Ints) -> NDArray[np.uint8]:
        return self.data.take(self.start[chosen])

    def pairs(self, lines: Ints) -> tuple[Ints, Ints, Floats]:
        """For lines "name key value [key value]": of each pair, its place in `lines`, its key and its value."""
        count = self.count[lines]
        _require(((count == 3) | (count == 5)).all())
        owner = np.arange(len(lines)).repeat(count // 2)
        keys = self.head[lines][owner] + 1
        keys[1:] += 2 * (owner[1:] == owner[:-1])
        return owner, keys, self.finite(keys + 1)

    def finite(self, chosen: Ints) -> Floats:
        values = numbers(self, chosen)
        _require(np.isfinite(values).all())
        return values

    def one_set(self, chosen: Ints, sets: set[str]) -> set[str]:
        """`sets` with the name that all of these words must be."""
        names = set(self.strings(chosen[:1])) | sets
        _require(len(names) <= 1 and self.joined(chosen) == self.joined(chosen[:1]) * len(chosen))
        return names


def _require(plain: Any) -> None:
    if not plain:
        raise NotPlainError


def _row_numbers(tables: Tables, window: Window, keys: Ints) -> Ints:
    try:
        return tables.row_lookup.numbers(window, keys)
    except InputError:
        raise NotPlainError from None


def rows(tables: Tables, window: Window) -> None:
    _require((window.count == 2).all())
    kinds, names = window.strings(window.head), window.strings(window.head + 1)
    new = dict(zip(names, range(len(tables.kinds), len(tables.kinds) + len(names)), strict=True))
    _require(set(kinds) <= set(ROW_KINDS) - {"N"} and len(new) == len(names) and tables.rows.keys().isdisjoint(names))
    tables.rows.update(new)
    tables.kinds += kinds


def columns(tables: Tables, window: Window) -> None:
    _require((window.count >= 3).all() and _MARKER not in tables.rows)
    marked = window.first_bytes(window.head + 1) == ord(_MARKER[0])
    markers, lines = window.head[marked], np.flatnonzero(~marked)
    states = window.strings(markers + 2)
    _require((window.count[marked] == 3).all())
    _require(set(window.strings(markers + 1)) <= {_MARKER} and set(states) <= {_OPENING, _CLOSING})
    owner, keys, values = window.pairs(lines)
    row = _row_numbers(tables, window, keys)

    draft, known = tables.draft, len(tables.columns)
    column = draft.lookup.numbers(window, window.head[lines])
    between = np.array([tables.between_markers, *(state == _OPENING for state in states)])
    new = column > np.maximum.accumulate(np.r_[known - 1, column])[:-1]
    extend(draft.integers, column[new & between[marked.cumsum()[lines]]])
    tables.between_markers = bool(between[-1])
    for terms, chosen in ((draft.objective, row == OBJECTIVE), (draft.rows, row != OBJECTIVE)):
        extend(terms.column, column[owner[chosen]])
        extend(terms.weight, values[chosen])
    extend(draft.row_of, row[row != OBJECTIVE])


def sides(tables: Tables, window: Window, kind: str) -> None:
    _, keys, values = window.pairs(np.arange(len(window.head)))
    sets, row = window.one_set(window.head, tables.sets), _row_numbers(tables, window, keys)
    new = dict(zip(row.tolist(), np.where(row == OBJECTIVE, values, as_limits(values)).tolist(), strict=True))
    _require(len(new) == len(row) and tables.sides[kind].keys().isdisjoint(new))
    tables.sides[kind].update(new)
    tables.sets = sets


def bounds(tables: Tables, window: Window) -> None:
    head, draft = window.head, tables.draft
    _require((window.end[head] - window.start[head] == 2).all())
    code = np.frombuffer(window.joined(head).replace(b" ", b""), np.uint16)

    def among(kinds: Collection[str]) -> Bools:
        return np.isin(code, np.frombuffer("".join(kinds).encode(), np.uint16), kind="sort")

    valued = among(VALUED)
    _require(((valued | among(UNVALUED)) & (window.count == 3 + valued)).all())
    sets = window.one_set(head + 1, tables.sets)
    low = np.zeros(len(head))
    low[valued] = as_limits(window.finite(head[valued] + 3))
    high = low.copy()
    if not valued.all():
        # If a column has the set's name, a line of three fields can be read two ways.
        _require(tables.columns.keys().isdisjoint(sets) and sets.isdisjoint(window.strings(head + 2)))
        for kind, ends in UNVALUED.items():
            chosen = among([kind])
            low[chosen], high[chosen] = ends

    column, lower, upper = draft.lookup.numbers(window, head + 2), among(SETS_LOWER), among(SETS_UPPER)
    draft.lower.extend(column[lower], low[lower])
    draft.upper.extend(column[upper], high[upper])
    extend(draft.integers, column[among(MAKES_INTEGER)])
    tables.sets = sets


def products(tables: Tables, window: Window, terms: Terms) -> None:
    owner, keys, values = window.pairs(np.arange(len(window.head)))
    both = tables.draft.lookup.numbers(window, np.column_stack([window.head[owner], keys]).ravel())
    extend(terms.left, both[::2])
    extend(terms.right, both[1::2])
    extend(terms.product, values)
    extend(tables.product_lines, window.line[owner])

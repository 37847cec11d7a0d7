"""Long runs of plainly written LP terms, rows, bounds and names, taken many at a time.

Each word gets a letter for its kind, and a pattern over those letters finds the run. It takes a strict subset of the
general syntax and means the same by it. Whatever stops a run is left to the general reader.

    s  a sign     n  a number, or 2 for "2"     v  a variable     l  a label     i  infinity     f  "free"
    < > =  a comparison     * ^  themselves     ?  anything else
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from string import ascii_letters, digits
from typing import Any

import numpy as np

from boxhull.formats.bulk import decimals
from boxhull.formats.bulk.lookup import Lookup
from boxhull.formats.bulk.words import LEAST_WINDOW, MOST_WINDOW, Bytes, NotPlainError, Words
from boxhull.formats.draft import Draft, Terms, extend
from boxhull.formats.lp.syntax import NAME
from boxhull.formats.numerals import as_limits
from boxhull.support.arrays import Bools, Floats, Ints

_LEAST_WAIT = 256
"""In characters: how far the general reader goes before the next try. It doubles with each try that does not pay."""

# Each looks at the word after it, which the general reader might otherwise have taken as a part of it.
_LINEAR = re.compile(rb"(?:s[n2]?v(?=s))*+")
_QUADRATIC = re.compile(rb"(?:s[n2]?v(?:\*v|\^2)(?=s))*+")
_ROWS = re.compile(rb"(?:ls?[n2]?v(?:s[n2]?v)*+[<>=]s?[n2](?=l))*+")
_BOUNDS = re.compile(rb"(?:(?:s?[n2i]<v(?:<s?[n2i])?+|v[<>=]s?[n2i]|vf)(?=[sn2iv]))*+")
_NAMES = re.compile(rb"(?:v(?=v))*+")

_BY_FIRST = {"v": ascii_letters + "_" + bytes(range(128, 256)).decode("latin-1"), "n": digits + ".", "s": "+-"}
_KIND = np.full(256, ord("?"), np.uint8)
for _kind, _firsts in (_BY_FIRST | {sign: sign for sign in "<>=*^"}).items():
    _KIND[list(_firsts.encode("latin-1"))] = ord(_kind)
_KEYWORDS = {"free": ("f", math.nan)} | {
    sign + word: ("i", float(sign + word)) for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_ENDS_KEYWORD = np.isin(np.arange(256), list(b"efyEFY"))
_IN_ANY_NAME = (ascii_letters + digits + "_.,#@() ").encode()
_NAME, _ALL_NAMES = re.compile(NAME), re.compile(rf"(?:{NAME} )*+")


def _apart(data: Bytes) -> Bools:
    """The signs of products and powers, and a sign that starts a number."""
    apart: Bools = (data == ord("*")) | (data == ord("^"))
    before, here, after = data[:-2], data[1:-1], data[2:]
    apart[1:-1] |= (
        ((here == ord("+")) | (here == ord("-"))) & (before <= ord(" ")) & (after >= ord(".")) & (after <= ord("9"))
    )
    return apart


class Run:
    """The words at the start of a window that fit a pattern."""

    def __init__(self, window: str, pattern: re.Pattern[bytes], lookup: Lookup) -> None:
        words = self._words = Words(window, _apart)
        first, last, length = words.data.take(words.start), words.data.take(words.end - 1), words.end - words.start
        kind, self._value = _KIND.take(first), np.ones(len(first))
        kind[(kind == ord("v")) & (last == ord(":"))] = ord("l")
        operator = (kind == ord("s")) | (kind == ord("="))
        comparison = (kind == ord("<")) | (kind == ord(">"))
        kind[(length > 1) & (operator | (comparison & ((length > 2) | (last != ord("=")))))] = ord("?")

        numbers = np.flatnonzero(kind == ord("n"))
        values = self._value[numbers] = decimals.numbers(words, numbers)
        kind[numbers[(length[numbers] == 1) & (values == 2)]] = ord("2")
        kind[numbers[~np.isfinite(values)]] = ord("?")
        suspects = np.flatnonzero(_ENDS_KEYWORD.take(last))
        for k, word in zip(suspects.tolist(), words.strings(suspects), strict=True):
            if keyword := _KEYWORDS.get(word.lower()):
                kind[k], self._value[k] = ord(keyword[0]), keyword[1]
        self._minus = (kind == ord("s")) & (first == ord("-"))

        variables = np.flatnonzero(kind == ord("v"))
        self._lookup, (columns, missed) = lookup, lookup.find(words, variables)
        joined = words.joined(variables[missed])  # the others have been through this check before
        text = joined.decode("latin-1")
        names = text.split()
        if joined.translate(None, _IN_ANY_NAME) and not _ALL_NAMES.fullmatch(text):
            kind[variables[missed[[not _NAME.fullmatch(name) for name in names]]]] = ord("?")

        found = pattern.match(kind.tobytes())
        assert found is not None
        self.kind = kind[: found.end() + 1]
        """With the word after the run."""
        self.variables: Ints = variables[: variables.searchsorted(found.end())]
        self._columns, self._missed = columns[: len(self.variables)], missed[missed < len(self.variables)]
        self._names = names[: len(self._missed)]
        self.length = int(words.end[found.end() - 1]) - 1 if found.end() else 0

    def columns(self) -> Ints:
        """The numbers of the variables. Those that are new are now known."""
        self._columns[self._missed] = self._lookup.ask(self._words, self.variables[self._missed], self._names)
        return self._columns

    def are(self, places: Ints, kinds: str) -> Bools:
        """A place before the first word is of no kind."""
        found, wanted = self.kind[places], np.zeros(256, bool)
        wanted[list(kinds.encode())] = True
        return wanted.take(found) & (places >= 0)

    def weights(self, variables: Ints) -> Floats:
        """Of the terms that start with these."""
        weighted = self.are(variables - 1, "n2")
        size = np.where(weighted, self._value[variables - 1], 1.0)
        return np.where(self._minus[variables - 1 - weighted], -size, size)

    def limits(self, places: Ints) -> Floats:
        """The numbers at these places, with their signs."""
        return as_limits(np.where(self._minus[places - 1] & (places > 0), -self._value[places], self._value[places]))

    def limits_after(self, comparisons: Ints) -> Floats:
        return self.limits(comparisons + 1 + self.are(comparisons + 1, "s"))

    def labels(self) -> tuple[Ints, list[str]]:
        places = np.flatnonzero(self.kind[:-1] == ord("l"))
        joined = self._words.joined(places)
        if joined.count(b":") > len(places):
            raise NotPlainError
        return places, joined.replace(b":", b"").decode("latin-1").split()


class Bulk:
    """Takes runs of one kind from one section, and tries ever more seldom while they are short."""

    def __init__(self, text: str, start: int, end: int, taken: list[tuple[int, int]]) -> None:
        self._text, self._end, self._taken, self._wait = text, end, taken, _LEAST_WAIT
        self.next_try = start if end - start >= LEAST_WINDOW else end + 1
        """The general reader calls `take` once it has come this far."""

    def take(self, position: int, taker: Callable[..., int], *into: Any) -> int:
        """Returns the position after the run."""
        start, size = position, LEAST_WINDOW
        while self._text[position : position + 1].isspace():
            window = self._text[position : min(position + size, self._end)]
            try:
                length = taker(window[: max(window.rfind(" "), window.rfind("\n"))], *into)
            except NotPlainError:
                break
            position += length
            if 2 * length <= size:
                break
            size = min(2 * size, MOST_WINDOW)
        if position > start:
            self._taken.append((start, position))
        self._wait = _LEAST_WAIT if 4 * (position - start) >= LEAST_WINDOW else min(2 * self._wait, MOST_WINDOW)
        self.next_try = position + self._wait
        return position


def linear_terms(window: str, lookup: Lookup, terms: Terms) -> int:
    """Like the others, returns how many characters it took."""
    run = Run(window, _LINEAR, lookup)
    extend(terms.column, run.columns())
    extend(terms.weight, run.weights(run.variables))
    return run.length


def quadratic_terms(window: str, lookup: Lookup, terms: Terms) -> int:
    run = Run(window, _QUADRATIC, lookup)
    columns, left = run.columns(), np.flatnonzero(~run.are(run.variables - 1, "*"))
    extend(terms.left, columns[left])
    extend(terms.right, columns[left + run.are(run.variables[left] + 1, "*")])
    extend(terms.product, run.weights(run.variables[left]))
    return run.length


def rows(window: str, draft: Draft) -> int:
    run = Run(window, _ROWS, draft.lookup)
    starts, labels = run.labels()
    comparisons = run.variables[run.are(run.variables + 1, "<>=")] + 1
    limits = run.limits_after(comparisons)
    extend(draft.rows.column, run.columns())
    extend(draft.rows.weight, run.weights(run.variables))
    extend(draft.row_of, len(draft.row_names) - 1 + starts.searchsorted(run.variables))
    lower = np.where(run.are(comparisons, "<"), -math.inf, limits)
    draft.add_rows(labels, lower, np.where(run.are(comparisons, ">"), math.inf, limits))
    return run.length


def bounds(window: str, draft: Draft) -> int:
    run = Run(window, _BOUNDS, draft.lookup)
    at, columns = run.variables, run.columns()
    before, after = run.are(at - 1, "<"), run.are(at + 1, "<>=")
    lower, upper = np.full(len(at), -math.inf), np.full(len(at), math.inf)
    upper[after] = run.limits_after(at[after] + 1)
    from_below = run.are(at + 1, ">=")
    lower[from_below] = upper[from_below]
    lower[before] = run.limits(at[before] - 2)
    has_lower, has_upper = before | run.are(at + 1, ">=f"), run.are(at + 1, "<=f")
    draft.lower.extend(columns[has_lower], lower[has_lower])
    draft.upper.extend(columns[has_upper], upper[has_upper])
    return run.length


def names(window: str, lookup: Lookup, pile: Any) -> int:
    run = Run(window, _NAMES, lookup)
    extend(pile, run.columns())
    return run.length

"""Sums of terms as LP files write them. PIP files share this syntax, with longer products.

    sum      = [signs] item {signs item}
    item     = number | [number ["*"]] product | "[" sum "]" ["/" "2"]       brackets do not nest
    product  = name ["^" number] {"*" name ["^" number]}                     within brackets "*" may be left out
    signs    = one or more of "+" and "-"

`name` is in syntax.py.
"""

from __future__ import annotations

import math
import re

import numpy as np

from boxhull.errors import InputError
from boxhull.formats.bulk.lookup import Lookup
from boxhull.formats.draft import Terms
from boxhull.formats.lp import bulk
from boxhull.formats.lp.syntax import FACTOR, NAME, SIGNS
from boxhull.formats.numerals import NUMERAL, to_float
from boxhull.formats.source import Source, quoted


def _term_pattern(times: str) -> re.Pattern[str]:
    """Signs, a number, and the first two factors. All are optional, so that it matches wherever the last match ended."""
    return re.compile(rf"{SIGNS}({NUMERAL})?+(?:(?(2)\s*+\*?+\s*+){FACTOR}(?:\s*+{times}\s*+{FACTOR})?+)?+")


_TERM, _BRACKETED_TERM = _term_pattern(r"\*"), _term_pattern(r"\*?+")
_CLOSE = re.compile(rf"\s*+\](?:\s*+/\s*+({NUMERAL}))?")
_FURTHER_FACTOR = re.compile(rf"(?<!\])\s*+\*\s*+{NAME}")
_HIGH_DEGREE = 'terms of degree 3 or more are not supported in LP files; give the format "pip"'
_AHEAD = re.compile(r"\s*+(.{0,41})")


class Scanner:
    """A position in one section of a file. `text` is the file's, but that odd names may be masked."""

    def __init__(self, source: Source, text: str, lookup: Lookup, start: int, end: int) -> None:
        self.source, self.text, self.lookup, self.index = source, text, lookup, lookup.index
        self.position, self.end = start, end
        self.taken: list[tuple[int, int]] = []
        """The spans that were taken in bulk."""
        self.items, self._terms = bulk.Bulk(text, start, end, self.taken), bulk.Bulk(text, start, end, self.taken)
        self.saw_constant = False
        self.saw_whole_bracket = False
        """Whether a bracket was not followed by "/2"."""
        self.broken_ranges: list[str] = []
        """The rows that compare two numbers, and may instead be the start of a range that goes on in the next line."""

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Step over the pattern if it comes next."""
        found = pattern.match(self.text, self.position, self.end)
        if found:
            self.position = found.end()
        return found

    def _ahead(self) -> re.Match[str]:
        found = _AHEAD.match(self.source.text, self.position, self.end)
        assert found is not None
        return found

    def finished(self) -> bool:
        return not self._ahead()[1]

    def error(self, cause: str) -> InputError:
        ahead = self._ahead()
        return self.source.error(ahead.start(1) if ahead[1] else self.position, cause)

    def expected(self, what: str) -> InputError:
        ahead = self._ahead()[1]
        return self.error(
            f"expected {what}, but " + (f"found {quoted(ahead.rstrip())}" if ahead else "the section ends")
        )

    def read_sum(self, terms: Terms) -> None:
        """Add a sum, which may be empty, to `terms`, and stop before whatever cannot continue it."""
        first = True
        while (sign := self._read_run(terms, _TERM, first)) is not None:
            self._read_bracket(terms, sign)
            first = False

    def _read_bracket(self, terms: Terms, sign: float) -> None:
        outside, terms.constant = terms.constant, 0.0
        linear, quadratic = len(terms.weight), len(terms.product)
        if self._read_run(terms, _BRACKETED_TERM, True) is not None:
            raise self.error("brackets cannot be nested")
        close = self.take(_CLOSE)
        if not close:
            raise self.expected('"+", "-" or "]"')
        if close[1] and to_float(close[1]) != 2:
            raise self.source.error(close.start(1), f"a bracket can be divided only by 2, not by {quoted(close[1])}")
        self.saw_whole_bracket |= not close[1]
        scale = sign / 2 if close[1] else sign
        terms.constant = outside + scale * terms.constant
        for values, start in ((terms.weight, linear), (terms.product, quadratic)):
            np.asarray(values)[start:] *= scale

    def _read_run(self, terms: Terms, pattern: re.Pattern[str], first: bool) -> float | None:
        """Read terms up to an opening bracket, and return its sign; or to the end of the sum, and return None."""
        index, position, runs = self.index, self.position, self._terms
        while True:
            if position >= runs.next_try and not first:
                position = runs.take(
                    position, bulk.linear_terms if pattern is _TERM else bulk.quadratic_terms, self.lookup, terms
                )
            found = pattern.match(self.text, position, self.end)
            assert found is not None
            start, position = found.span()
            signs, numeral, name, power, other, other_power = found.groups()
            if not (signs or first):
                break
            first = False
            value = to_float(numeral) if numeral else 1.0
            if value == math.inf:
                raise self.source.error(found.start(2), f"the number {quoted(numeral)} is too large")
            if signs and signs.count("-") % 2:
                value = -value
            if not name:
                if not numeral:
                    return self._open_bracket(found, value)
                terms.constant += value
                self.saw_constant = True
            elif not (power or other):
                terms.column.append(index[name])
                terms.weight.append(value)
            elif (power == "2" and not other) or not (power or other_power):
                terms.left.append(index[name])
                terms.right.append(index[other or name])
                terms.product.append(value)
            else:
                self._add_monomial(terms, value, found)
        self.position = start
        if _FURTHER_FACTOR.match(self.text, self.position, self.end):
            raise self.error(_HIGH_DEGREE)
        return None

    def _open_bracket(self, found: re.Match[str], sign: float) -> float | None:
        if self.text.startswith("[", found.end(), self.end):
            self.position = found.end() + 1
            return sign
        if found[1]:
            self.position = found.end(1)
            raise self.expected("a term after the sign")
        return None

    def _add_monomial(self, terms: Terms, value: float, found: re.Match[str]) -> None:
        """The rare spellings, such as x^1 * y and x^2.0."""
        columns = []
        for name, power in (found.group(3, 4), found.group(5, 6)):
            exponent = to_float(power) if power else 1
            if exponent not in (1, 2):
                raise self.source.error(found.start(3), f"the power {quoted(power)} is not supported, only squares")
            columns += [self.index[name]] * int(exponent) if name else []
        if len(columns) > 2:
            raise self.source.error(found.start(3), _HIGH_DEGREE)
        terms.add(columns, value, found.start(3))

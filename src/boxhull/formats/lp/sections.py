"""What each section of an LP file holds; reader.py has the grammar."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable

from boxhull.formats.draft import Draft
from boxhull.formats.lp import bulk
from boxhull.formats.lp.algebra import Scanner
from boxhull.formats.lp.syntax import BLANK, COMPARE, LABEL, NAME
from boxhull.formats.numerals import NUMERAL, as_limit, to_float
from boxhull.formats.source import quoted

_LIMIT = rf"((?:[+-]\s*+)*+)({NUMERAL}|(?i:inf(?:inity)?)(?![^\s<>=]))"
_BEFORE, _AFTER = rf"\s*+{_LIMIT}\s*+{COMPARE}", rf"\s*+{COMPARE}\s*+{_LIMIT}"
_LABEL = re.compile(rf"\s*+({LABEL}){BLANK}*+:")
_LEFT_SIDE = re.compile(rf"{_BEFORE}(?!\s*+{_LIMIT}{BLANK}*+(?:\n|\Z))")
_BROKEN_RANGE = re.compile(rf"{_BEFORE}\s*+{_LIMIT}{BLANK}*+\n\s*+(?!{LABEL}{BLANK}*+:|\Z)")
_RIGHT_SIDE = re.compile(_AFTER)
_COMPARISON = re.compile(rf"\s*+{COMPARE}")
_ROW_END = re.compile(rf"(?={BLANK}*+(?:\n|\Z)|\s++{LABEL}\s*+:)")
_INDICATOR = re.compile(r"\s*+<?->|\s*+<-(?=\s)")
_SOS = re.compile(r"\s*+(?:[sS][12]\s*+:)?:")
_BOUND = re.compile(rf"(?:{_BEFORE})?+\s*+({NAME})(?:{_AFTER}|\s++((?i:free)))?+(?!\S)")
_NAME = re.compile(rf"\s*+({NAME})(?!\S)")


def _objective(scanner: Scanner, draft: Draft) -> None:
    if scanner.take(re.compile(r"\s*+multi-objectives?\b", re.IGNORECASE)):
        raise scanner.error("multiple objectives are not supported")
    scanner.take(_LABEL)
    scanner.read_sum(draft.objective)
    if not scanner.finished():
        raise scanner.expected('"+", "-" or a heading such as "Subject To"')


def _rows(scanner: Scanner, draft: Draft) -> None:
    terms = draft.rows
    while not scanner.finished():
        if scanner.position >= scanner.items.next_try:
            scanner.position = scanner.items.take(scanner.position, bulk.rows, draft)
        label = scanner.take(_LABEL)
        name = label[1] if label else f"c{len(draft.row_names) + 1}"
        if scanner.take(_SOS):
            raise scanner.source.error(scanner.position, f"row {quoted(name)}: SOS constraints are not supported")
        left = scanner.take(_LEFT_SIDE)
        if not left and _BROKEN_RANGE.match(scanner.text, scanner.position, scanner.end):
            scanner.broken_ranges.append(name)
        start, products = scanner.position, len(terms.product) + len(terms.higher)
        scanner.read_sum(terms)
        if len(terms.product) + len(terms.higher) > products:
            if draft.curved is not None:
                raise scanner.source.error(scanner.position, draft.second_curved_row(name))
            draft.curved = len(draft.row_names), scanner.text.count("\n", 0, start if label else scanner.position) + 1
        right = _right_side(scanner, name, optional=left is not None)
        lower, upper = _limits(scanner, (*(left.group(1, 2, 3) if left else [None] * 3), *right))
        draft.close_row(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)


def _right_side(scanner: Scanner, name: str, optional: bool) -> tuple[str | None, ...]:
    right = scanner.take(_RIGHT_SIDE)
    if not right and scanner.take(_COMPARISON):
        raise scanner.expected(f"a number on the right of row {quoted(name)}")
    if not right and not optional:
        raise scanner.expected(f'"+", "-" or a comparison in row {quoted(name)}')
    if scanner.take(_INDICATOR):
        raise scanner.error(f"row {quoted(name)}: indicator constraints are not supported")
    if not scanner.take(_ROW_END):
        raise scanner.expected(f"row {quoted(name)} to end after one number on its right")
    return right.groups() if right else (None,) * 3


def _limits(scanner: Scanner, sides: tuple[str | None, ...]) -> tuple[float | None, float | None]:
    """The lower and upper limit in "signs number compare ... compare signs number", where either side may be absent."""
    left_signs, left_number, left, right, right_signs, right_number = sides
    lower = upper = None
    if left and right and not (("<" in left and "<" in right) or (">" in left and ">" in right)):
        raise scanner.source.error(scanner.position, f'"{left}" and "{right}" do not make a range')
    if left:
        value = _limit(left_signs, left_number)
        lower, upper = None if ">" in left else value, None if "<" in left else value
    if right:
        value = _limit(right_signs, right_number)
        lower, upper = lower if "<" in right else value, upper if ">" in right else value
    return lower, upper


def _limit(signs: str | None, numeral: str | None) -> float:
    assert numeral is not None
    size = as_limit(to_float(numeral))
    return -size if signs and signs.count("-") % 2 else size


def _bounds(scanner: Scanner, draft: Draft) -> None:
    while True:
        if scanner.position >= scanner.items.next_try:
            scanner.position = scanner.items.take(scanner.position, bulk.bounds, draft)
        if not (found := scanner.take(_BOUND)):
            break
        lower, upper = (-math.inf, math.inf) if found[8] else _limits(scanner, found.group(1, 2, 3, 5, 6, 7))
        if lower is None and upper is None:
            scanner.position = found.start()
            break
        column = draft.index[found[4]]
        if lower is not None:
            draft.lower.add(column, lower)
        if upper is not None:
            draft.upper.add(column, upper)
    if not scanner.finished():
        raise scanner.expected('a bound such as "0 <= x <= 1" or "x free"')


def _names(scanner: Scanner, columns: array[int]) -> None:
    while found := scanner.take(_NAME):
        columns.append(scanner.index[found[1]])
        if scanner.position >= scanner.items.next_try:
            scanner.position = scanner.items.take(scanner.position, bulk.names, scanner.lookup, columns)
    if not scanner.finished():
        raise scanner.expected("a variable's name")


READERS: dict[str, Callable[[Scanner, Draft], None]] = {
    "min": _objective,
    "max": _objective,
    "rows": _rows,
    "bounds": _bounds,
    "integers": lambda scanner, draft: _names(scanner, draft.integers),
    "binaries": lambda scanner, draft: _names(scanner, draft.binaries),
}

"""A cursor over the lines of a file that is laid out in fields, with errors that name the line."""

from __future__ import annotations

import math
from array import array

import numpy as np

from boxhull.errors import InputError
from boxhull.formats import source as limits
from boxhull.formats.numerals import to_float
from boxhull.formats.source import Source, quoted
from boxhull.support.arrays import Floats, Ints


class Records:
    """Skips lines with no fields, and lines that start with one of the `comments` characters."""

    def __init__(self, source: Source, comments: str) -> None:
        self.source, self.line = source, 0
        lines = enumerate(map(str.split, source.text.split("\n")), 1)
        self._records = ((line, fields) for line, fields in lines if fields and fields[0][0] not in comments)

    def error(self, cause: str) -> InputError:
        return self.source.error_on(max(self.line, 1), cause)

    def next(self) -> list[str] | None:
        self.line, fields = next(self._records, (self.line, None))
        return fields

    def fields(self, what: str, least: int = 1) -> list[str]:
        fields = self.next()
        if fields is None:
            raise self.error(f"the file stops before {what}, so it may be cut short")
        if len(fields) < least:
            raise self.error(f"expected {what}, but found {quoted(' '.join(fields))}")
        return fields

    def number(self, field: str, what: str, finite: bool = True) -> float:
        try:
            value = to_float(field)
        except ValueError:
            hint = "; use a decimal point and no thousands separator" if "," in field else ""
            raise self.error(f"expected a number for {what}, but found {quoted(field)}{hint}") from None
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.error(f"{quoted(field)} in {what} is not a finite number")
        return value

    def count(self, field: str, what: str) -> int:
        if not (field.isascii() and field.isdigit() and len(field) < 30):
            raise self.error(f"expected {what}, but found {quoted(field)}")
        return int(field)

    def size(self, field: str, what: str) -> int:
        """A count that takes memory without taking up the file."""
        count = self.count(field, f"the number of {what}")
        if count > limits.MAX_VARIABLES:
            raise self.error(f"{count:,} {what} are declared, and the limit is {limits.MAX_VARIABLES:,}")
        return count

    def index(self, field: str, most: int, what: str) -> int:
        index = self.count(field, f"an index in {what}")
        if not 0 < index <= most:
            raise self.error(f"the index {index} in {what} is out of range: it counts from 1 to {most:,}")
        return index - 1

    def entries(self, count: int, shape: tuple[int, int], what: str, valued: bool = True) -> tuple[Ints, Ints, Floats]:
        """Lines "i j value". Text after them is a comment, but a further number is a fault."""
        rows, columns, values = array("q"), array("q"), array("d")
        expected, width = f'one of the {count:,} lines "i j{" value" * valued}" of {what}', 2 + valued
        for _ in range(count):
            fields = self.fields(expected, width)
            if len(fields) > width and fields[width][0] in "+-.0123456789":
                raise self.error(f"expected {expected}, but found {quoted(' '.join(fields))}")
            rows.append(self.index(fields[0], shape[0], what))
            columns.append(self.index(fields[1], shape[1], what))
            values.append(self.number(fields[2], what) if valued else 1.0)
        return np.asarray(rows), np.asarray(columns), np.asarray(values)

    def numbers(self, count: int, what: str) -> Floats:
        """All that is left of the file, laid out in any way."""
        values = array("d")
        while fields := self.next():
            values.extend([self.number(field, what) for field in fields])
            if len(values) > count:
                raise self.error(f"there are more than the {count:,} numbers of {what}")
        if len(values) < count:
            raise self.error(f"the file stops after {len(values):,} of the {count:,} numbers of {what}")
        return np.asarray(values)

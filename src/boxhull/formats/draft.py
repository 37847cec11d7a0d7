"""A problem that is still being read: variables are met by name, and terms and rows pile up in flat arrays."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from itertools import count

import numpy as np
import scipy.sparse as sp

from boxhull.formats.source import Source, quoted
from boxhull.inputs.bounds import whole_if_near
from boxhull.inputs.rows import Constraints
from boxhull.inputs.terms import Monomial
from boxhull.problem import Problem, Sense
from boxhull.support.arrays import Bools, Floats
from boxhull.support.text import listing


class Terms:
    """constant + sum of weight * x[column] + sum of product * x[left] * x[right]. Repeated terms add up."""

    def __init__(self) -> None:
        self.constant = 0.0
        self.column, self.weight = array("i"), array("d")
        self.left, self.right, self.product = array("i"), array("i"), array("d")
        self.higher: list[tuple[Monomial, float, int]] = []
        """Terms of degree 3 or more, each with its position in the file."""

    def add(self, columns: list[int], weight: float, position: int) -> None:
        if not columns:
            self.constant += weight
        elif len(columns) == 1:
            self.column.append(columns[0])
            self.weight.append(weight)
        elif len(columns) == 2:
            self.left.append(columns[0])
            self.right.append(columns[1])
            self.product.append(weight)
        else:
            self.higher.append((tuple(columns), weight, position))


class Draft:
    """`index` numbers the variables by name. By default, looking up a new name makes it the next variable."""

    def __init__(self, index: dict[str, int] | None = None) -> None:
        self.index: dict[str, int] = defaultdict(count().__next__) if index is None else index
        self.sense: Sense = "min"
        self.objective = Terms()
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: list[int] = []
        self.binaries: list[int] = []
        self.rows = Terms()
        """The terms of all rows."""
        self.row_of = array("i")
        """The row of each of those terms."""
        self._row_lower, self._row_upper = array("d"), array("d")
        self._row_names: list[str] = []

    def next_row_name(self) -> str:
        return f"c{len(self._row_names) + 1}"

    def add_row(self, name: str, lower: float, upper: float) -> None:
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._row_names.append(name)

    def close_row(self, name: str, lower: float, upper: float) -> None:
        """Make a row of what was added to `rows` since the last one."""
        self.row_of.extend([len(self._row_names)] * (len(self.rows.column) - len(self.row_of)))
        if constant := self.rows.constant:
            lower, upper = (float(whole_if_near(side - constant, abs(constant))) for side in (lower, upper))
        self.add_row(name, lower, upper)
        self.rows.constant = 0.0

    def listing(self, columns: list[int]) -> str:
        names = list(self.index)
        return listing((names[i] for i in columns), len(columns))

    def note_empty_ranges(self, source: Source, remedy: str) -> None:
        if columns := [column for column, upper in self.upper.items() if upper < 0 and column not in self.lower]:
            source.notes.append(
                f"the upper bound of {self.listing(columns)} is negative and the lower bound is 0 by default, "
                f"which no point meets; {remedy} to lift it"
            )

    def problem(self, source: Source) -> Problem:
        """The finished problem. A variable lies in [0, inf) unless the file said otherwise."""
        n, terms = len(self.index), self.objective
        lower, upper = _filled(n, 0.0, self.lower), _filled(n, math.inf, self.upper)
        lower[self.binaries] = np.maximum(lower[self.binaries], 0)
        upper[self.binaries] = np.minimum(upper[self.binaries], 1)
        integer = np.zeros(n, bool)
        integer[self.integers + self.binaries] = True
        q = sp.coo_array((np.asarray(terms.product), (np.asarray(terms.left), np.asarray(terms.right))), shape=(n, n))
        c = np.bincount(terms.column, terms.weight, minlength=n)
        higher, rows = self._multilinear(source, integer & (lower > -1) & (upper < 2)), self._constraints()
        return source.problem(q, c, lower, upper, terms.constant, self.sense, integer, self.index, rows, terms=higher)

    def _multilinear(self, source: Source, binary: Bools) -> dict[Monomial, float] | None:
        terms: dict[Monomial, float] = {}
        for columns, weight, position in self.objective.higher:
            for i in columns:
                if columns.count(i) > 1 and not binary[i]:
                    cause = (
                        f"a term of degree 3 or more must be multilinear, but {quoted(list(self.index)[i])} has a power"
                    )
                    raise source.error(position, cause)
            terms[columns] = terms.get(columns, 0.0) + weight
        return terms or None

    def _constraints(self) -> Constraints | None:
        if not self._row_names:
            return None
        weight, *place = map(np.asarray, (self.rows.weight, self.row_of, self.rows.column))
        a = sp.coo_array((weight, tuple(place)), shape=(len(self._row_names), len(self.index)))
        return Constraints(a, self._row_lower, self._row_upper, self._row_names)


def _filled(n: int, default: float, given: dict[int, float]) -> Floats:
    values = np.full(n, default)
    values[list(given)] = list(given.values())
    return values

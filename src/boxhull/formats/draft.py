"""A problem that is still being read: variables are met by name, and terms and rows pile up in flat arrays."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from itertools import count

import numpy as np
import scipy.sparse as sp

from boxhull.formats.names import ONE
from boxhull.formats.source import Source, quoted
from boxhull.inputs.bounds import whole_if_near
from boxhull.inputs.rows import Constraints
from boxhull.inputs.terms import Monomial
from boxhull.problem import Problem, Sense
from boxhull.support.arrays import Bools, Floats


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
    def __init__(self) -> None:
        self.index: dict[str, int] = defaultdict(count().__next__)
        """Looking up a new name makes it the next variable."""
        self.sense: Sense = "min"
        self.objective = Terms()
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: list[int] = []
        self.binaries: list[int] = []
        self.rows = Terms()
        """The terms of all rows, one row after another."""
        self._row_start = array("q", [0])
        self._row_lower, self._row_upper = array("d"), array("d")
        self._row_names: list[str] = []

    def next_row_name(self) -> str:
        return f"c{len(self._row_names) + 1}"

    def close_row(self, name: str, lower: float, upper: float) -> None:
        """Make a row of what was added to `rows` since the last one."""
        self._row_start.append(len(self.rows.column))
        if constant := self.rows.constant:
            lower, upper = (float(whole_if_near(side - constant, abs(constant))) for side in (lower, upper))
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._row_names.append(name)
        self.rows.constant = 0.0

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
        problem = source.problem(
            q, c, lower, upper, terms.constant, self.sense, integer, self.index, rows, terms=higher
        )
        one = self.index.get(ONE, self.index.get("Constant"))
        return (
            _without_one(problem, one)
            if one is not None and not higher and problem.lb[one] == problem.ub[one] == 1
            else problem
        )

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
        parts = tuple(map(np.asarray, (self.rows.weight, self.rows.column, self._row_start)))
        a = sp.csr_array(parts, shape=(len(self._row_names), len(self.index)))
        return Constraints(a, self._row_lower, self._row_upper, self._row_names)


def _filled(n: int, default: float, given: dict[int, float]) -> Floats:
    values = np.full(n, default)
    values[list(given)] = list(given.values())
    return values


def _without_one(problem: Problem, one: int) -> Problem:
    """Substitute 1 for a variable."""
    keep = np.delete(np.arange(problem.n), one)
    coupling = problem.Q[[one]].toarray()[0]
    rows = problem.constraints
    if rows is not None:
        shift = rows.A[:, [one]].toarray()[:, 0]
        lower, upper = (whole_if_near(side - shift, abs(shift)) for side in (rows.lb, rows.ub))
        rows = Constraints(rows.A[:, keep], lower, upper, rows.names)
    return problem.replace(
        Q=problem.Q[keep][:, keep],
        c=(problem.c + 2 * coupling)[keep],
        lb=problem.lb[keep],
        ub=problem.ub[keep],
        constant=problem.constant + problem.c[one] + coupling[one],
        integrality=problem.integrality[keep],
        names=[problem.names[i] for i in keep.tolist()],
        constraints=rows,
    )

"""A model as LP and MPS files hold it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats.numerals import INFINITE_FROM
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats
from boxhull.support.text import printable

Product = tuple[int, int, float]


@dataclass
class Program:
    """Optimise x'Qx + c'x + constant, with row_lower <= Ax + the row's products <= row_upper."""

    names: Sequence[Hashable]
    lower: Floats
    upper: Floats
    integer: Bools
    sense: str
    c: Floats
    constant: float
    q: sp.csr_array
    a: sp.csr_array
    row_lower: Floats
    row_upper: Floats
    row_names: Sequence[Hashable]
    row_products: dict[int, list[Product]] = field(default_factory=dict)
    terms: dict[tuple[int, ...], float] = field(default_factory=dict)
    """Multilinear terms of the objective, which only PIP files hold."""

    @staticmethod
    def of(problem: Problem) -> Program:
        a, low, high, names = problem.constraints or (sp.csr_array((0, problem.n)), np.zeros(0), np.zeros(0), ())
        box = (problem.names, problem.lb, problem.ub, problem.integrality, problem.sense)
        return Program(
            *box, problem.c, problem.constant, problem.Q, a, low, high, names or (), terms=dict(problem.terms)
        )

    def __post_init__(self) -> None:
        for limits, names in (
            (self.lower, self.names),
            (self.upper, self.names),
            (self.row_lower, self.row_names),
            (self.row_upper, self.row_names),
        ):
            huge = np.isfinite(limits) & (abs(limits) >= INFINITE_FROM)
            if huge.any():
                k = int(huge.argmax())
                raise InputError(
                    f"the limit {limits[k]:g} on {printable(names[k])} would be read back as infinite; rescale it"
                )
        if abs(self.q.data).max(initial=0) > np.finfo(float).max / 4:
            raise InputError("a quadratic coefficient is too large to be written with the format's factor of 2")

    def products(self) -> Iterator[Product]:
        """The entries of Q with i <= j."""
        upper = sp.triu(self.q).tocoo()
        return zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)

    def sides(self, with_ranges: bool) -> Iterator[tuple[int, str, float, float]]:
        """Each row as (number, comparison, limit, range). One with two limits is cut in two unless a range holds it exactly."""
        for row, (low, high) in enumerate(zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)):
            if low == high:
                yield row, "=", low, 0.0
            elif with_ranges and 0 < high - low < INFINITE_FROM and low + (high - low) == high:
                yield row, ">=", low, high - low
            else:
                if low > -np.inf:
                    yield row, ">=", low, 0.0
                if high < np.inf:
                    yield row, "<=", high, 0.0

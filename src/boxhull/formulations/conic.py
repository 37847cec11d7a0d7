"""The solver-neutral record: affine expressions that must lie in cones. Column 0 is the constant 1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.support.arrays import Bools, Floats, Ints, starts

Kind = Literal["zero", "nonnegative", "rotated", "exponential", "power", "semidefinite"]


class Cone(NamedTuple):
    """`count` cones of one kind, each on `width` consecutive rows.

    rotated        (t, p, u):  t·p >= u², with t, p >= 0
    exponential    (a, p, t):  p·exp(a / p) <= t, with p >= 0
    power          (t, p, a):  t^alpha · p^(1 - alpha) >= |a|, with t, p >= 0
    semidefinite   the lower triangle of a matrix, row by row
    """

    kind: Kind
    count: int  # type: ignore[assignment]
    width: int
    alpha: float = 0.0

    @property
    def side(self) -> int:
        """The order of a semidefinite matrix."""
        return int((2 * self.width) ** 0.5)


class Conic(NamedTuple):
    """The points v with v[0] = 1 and `matrix @ v` in the cones."""

    matrix: sp.csr_array
    cones: list[Cone]
    lower: Floats
    upper: Floats
    """Finite ranges that hold at every point that stands for one of the problem's. They are not constraints."""

    def blocks(self) -> Iterator[tuple[Cone, slice]]:
        """Each run of cones, with its rows."""
        first = 0
        for cone in self.cones:
            yield cone, slice(first, first := first + cone.count * cone.width)

    @property
    def _widths(self) -> Ints:
        return np.repeat([cone.width for cone in self.cones], [cone.count for cone in self.cones])

    def incidence(self) -> sp.csr_array:
        """A row for each single cone, which is positive at the columns that it has."""
        matrix, first = self.matrix, starts(self._widths)
        return sp.csr_array(
            (np.ones(matrix.nnz), matrix.indices, matrix.indptr[first]), (len(first) - 1, matrix.shape[1])
        )

    def rows_of(self, chosen: Bools) -> Bools:
        """Of some single cones."""
        return chosen.repeat(self._widths)

    def part(self, chosen: Bools, columns: Ints) -> Conic:
        """Some single cones, over columns that begin with 0 and include all of theirs."""
        counts = np.diff(starts(chosen)[starts(np.array([cone.count for cone in self.cones]))]).tolist()
        cones = [cone._replace(count=count) for cone, count in zip(self.cones, counts, strict=True) if count]
        return Conic(self.matrix[self.rows_of(chosen)][:, columns], cones, self.lower[columns], self.upper[columns])


@dataclass(frozen=True)
class Affine:
    """A list of `count` expressions, as the triplets of a sparse matrix."""

    count: int
    row: Ints
    column: Ints
    value: Floats

    __array_ufunc__ = None  # so that array * expressions comes to __rmul__

    @staticmethod
    def of(columns: Ints) -> Affine:
        """One variable each."""
        return Affine(columns.size, np.arange(columns.size), columns.ravel(), np.ones(columns.size))

    @staticmethod
    def combine(columns: Ints, coefficients: Floats) -> Affine:
        """For each row of `columns` in turn, one expression for each row of `coefficients`."""
        which, place = np.nonzero(coefficients)
        row = np.arange(len(columns))[:, None] * len(coefficients) + which
        value = np.tile(coefficients[which, place].astype(float), len(columns))
        return Affine(len(columns) * len(coefficients), row.ravel(), columns[:, place].ravel(), value)

    def summed(self, into: Ints, count: int) -> Affine:
        """`count` sums, with expression k added into number into[k]."""
        return Affine(count, into[self.row], self.column, self.value)

    def __add__(self, other: Affine | Floats | float) -> Affine:
        if not isinstance(other, Affine):
            other = Affine.of(np.zeros(self.count, np.int64)) * other
        return total([self, other])

    def __mul__(self, factor: Floats | float) -> Affine:
        each = factor[self.row] if isinstance(factor, np.ndarray) and factor.ndim else factor
        return Affine(self.count, self.row, self.column, self.value * each)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Affine | Floats | float) -> Affine:
        return self + -other

    def __rsub__(self, other: Floats | float) -> Affine:
        return -self + other

    def to_matrix(self, columns: int) -> sp.csr_array:
        matrix = sp.csr_array((self.value, (self.row, self.column)), shape=(self.count, columns))
        matrix.eliminate_zeros()
        return matrix


def total(parts: list[Affine]) -> Affine:
    """The sum of lists of the same length."""
    row, column, value = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "column", "value")
    )
    return Affine(parts[0].count, row, column, value)


def chain(parts: list[Affine]) -> Affine:
    """One list after another."""
    ends = np.cumsum([0, *(part.count for part in parts)])
    moved = [Affine(int(ends[-1]), p.row + first, p.column, p.value) for p, first in zip(parts, ends, strict=False)]
    return total(moved) if parts else Affine.of(np.zeros(0, np.int64))


def interleave(parts: list[Affine]) -> Affine:
    """The first of each list, then the second of each, and so on."""
    step = len(parts)
    return total([part.summed(np.arange(part.count) * step + k, part.count * step) for k, part in enumerate(parts)])

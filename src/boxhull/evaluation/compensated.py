"""Sums of products in threefold precision, by error-free transformations (Dekker; Ogita, Rump and Oishi).

A number that needs more than one double is a tuple of `Terms`, which `math.fsum` adds up and rounds once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from boxhull.support.arrays import ROUNDOFF, Floats, Ints, read_only
from boxhull.support.jit import helper, kernel

Terms = tuple[float, ...]
_Sum = tuple[float, float, float, float]
"""Three doubles that add up to it, and a size that bounds its error when multiplied by ROUNDOFF."""


class Rows(NamedTuple):
    """A matrix in CSR form. If all its rows are full, `column` may be empty."""

    start: Ints
    column: Ints
    data: Floats

    @staticmethod
    def of(matrix: Any) -> Rows:
        """From a NumPy matrix or a canonical CSR one."""
        (m, n), none = matrix.shape, np.zeros(0, np.int64)
        if isinstance(matrix, np.ndarray):
            return Rows(n * np.arange(m + 1), none, matrix.ravel())
        index = none if matrix.nnz == m * n else matrix.indices.astype(np.int64)
        return Rows(matrix.indptr.astype(np.int64), index, matrix.data)


class Expansion(NamedTuple):
    """A function's value and gradient at a point, each with a bound on its error."""

    value: Terms
    error: float
    gradient: Floats
    gradient_error: Floats


def expand_quadratic(rows: Rows, factor: float, diagonal: Floats, linear: Floats, x: Floats) -> Expansion:
    """Of factor·x'Mx/2 + Σ diagonal·x² + linear'x, for a symmetric M and a factor that is a power of two."""
    total, gradient, errors = _quadratic(*read_only(*rows, factor * x, diagonal, linear, x))
    return Expansion(total[:3], 2 * ROUNDOFF * total[3], gradient, errors)


def expand_squares(rows: Rows | None, columns: Rows, b: Floats, x: Floats, norms: Floats) -> Expansion:
    """Of ‖Ax - b‖², given the norms of A's columns. Without A's `rows` the gradient is left at 0."""
    total, residual = _squares(*read_only(*columns, b, x))
    sums = np.zeros((4, len(x))) if rows is None else _gradient(*read_only(*rows, residual, x))
    dropped = math.sqrt(len(b)) * float((abs(residual[2]) + ROUNDOFF * residual[3]).max(initial=0))
    errors = abs(sums[1]) + abs(sums[2]) + 2 * ROUNDOFF * sums[3] + 4 * norms * dropped
    return Expansion(total[:3], 2 * ROUNDOFF * total[3], sums[0], errors)


def residuals(columns: Rows, b: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Ax - b, rounded once, and a bound on its error, which is 0 where it is exact."""
    residual = _squares(*read_only(*columns, b, x))[1]
    return residual[0], abs(residual[1]) + abs(residual[2]) + 2 * ROUNDOFF * residual[3]


def negated(terms: Terms) -> Terms:
    return tuple([-term for term in terms])


def sum_down(terms: Sequence[float]) -> float:
    """The greatest double that is at most the sum."""
    total = math.fsum(terms)
    return math.nextafter(total, -math.inf) if math.isfinite(total) and math.fsum([*terms, -total]) < 0 else total


@helper
def _two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@helper
def _add(total: _Sum, a: float, b: float) -> _Sum:
    """total + a·b. Each factor is split into halves, whose products are exact."""
    product, a_big, b_big = a * b, 134217729.0 * a, 134217729.0 * b
    a_high, b_high = a_big - (a_big - a), b_big - (b_big - b)
    a_low, b_low = a - a_high, b - b_high
    rest = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    high, carry = _two_sum(total[0], product)
    middle, first = _two_sum(total[1], carry)
    middle, second = _two_sum(middle, rest)
    low = total[2] + (first + second)
    return high, middle, low, total[3] + abs(first + second) + abs(low)


@helper
def _normal(total: _Sum) -> _Sum:
    """The same sum, with its first double as near to the whole as it can be."""
    high, middle = _two_sum(total[0], total[1])
    middle, low = _two_sum(middle, total[2])
    high, middle = _two_sum(high, middle)
    return high, middle, low, total[3]


@helper
def _scatter(start: Ints, index: Ints, data: Floats, x: Floats, sums: Floats) -> None:
    """sums += M'x, left in normal form. Going by M's rows skips the zeros of x, and full rows vectorise."""
    high, middle, low, size = sums[0], sums[1], sums[2], sums[3]
    for k in range(len(x)):
        row, factor = data[start[k] : start[k + 1]], x[k]
        if factor and len(row) == len(high):
            for i in range(len(row)):
                high[i], middle[i], low[i], size[i] = _add((high[i], middle[i], low[i], size[i]), row[i], factor)
        elif factor:
            for e in range(len(row)):
                i = index[start[k] + e]
                high[i], middle[i], low[i], size[i] = _add((high[i], middle[i], low[i], size[i]), row[e], factor)
    for i in range(len(high)):
        high[i], middle[i], low[i], size[i] = _normal((high[i], middle[i], low[i], size[i]))


@kernel
def _quadratic(
    start: Ints, index: Ints, data: Floats, scaled: Floats, diagonal: Floats, linear: Floats, x: Floats
) -> tuple[_Sum, Floats, Floats]:
    """With the gradient g, the value is x'(g + linear)/2."""
    n = len(x)
    sums, gradient, errors, total = np.zeros((4, n)), np.zeros(n), np.zeros(n), (0.0, 0.0, 0.0, 0.0)
    for i in range(n):
        sums[0, i], sums[1, i], sums[2, i], sums[3, i] = _add((linear[i], 0.0, 0.0, 0.0), 2 * diagonal[i], x[i])
    _scatter(start, index, data, scaled, sums)
    for i in range(n):
        gradient[i], errors[i] = sums[0, i], abs(sums[1, i]) + abs(sums[2, i]) + 2 * ROUNDOFF * sums[3, i]
        if x[i]:
            for term in (linear[i], sums[0, i], sums[1, i], sums[2, i]):
                total = _add(total, term, x[i] / 2)
            total = total[0], total[1], total[2], total[3] + abs(x[i]) * sums[3, i]
    return _normal(total), gradient, errors


@kernel
def _squares(start: Ints, index: Ints, data: Floats, b: Floats, x: Floats) -> tuple[_Sum, Floats]:
    residual, total = np.zeros((4, len(b))), (0.0, 0.0, 0.0, 0.0)
    for i in range(len(b)):
        residual[0, i] = -b[i]
    _scatter(start, index, data, x, residual)
    for i in range(len(b)):
        high, middle, low, size = residual[0, i], residual[1, i], residual[2, i], residual[3, i]
        for left, right in ((high, high), (2 * high, middle), (middle, middle)):
            total = _add(total, left, right)
        dropped = abs(low) / ROUNDOFF + size
        total = total[0], total[1], total[2], total[3] + dropped * (2 * abs(high) + ROUNDOFF * dropped)
    return _normal(total), residual


@kernel
def _gradient(start: Ints, index: Ints, data: Floats, residual: Floats, x: Floats) -> Floats:
    sums = np.zeros((4, len(x)))
    for level in range(2):
        _scatter(start, index, data, 2 * residual[level], sums)
    return sums

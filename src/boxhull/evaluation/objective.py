"""A problem's objective at a point, right to its last digit however the terms cancel."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.evaluation.compensated import Rows, Terms, expand_quadratic
from boxhull.evaluation.squares import Squares
from boxhull.support.arrays import ROUNDOFF, Floats


def polynomial_terms(
    q: sp.csr_array, c: Floats, constant: float, terms: Mapping[tuple[int, ...], float], functions: Mapping[int, Any],
    x: Floats,
) -> Terms:  # fmt: skip
    """Doubles whose sum is the objective to within one rounding. Each of the functions rounds on its own."""
    others = [constant, *_beyond_quadratic(terms, functions, x)]
    if not math.isfinite(sum(others)):
        return (sum(others),)
    expansion = expand_quadratic(Rows.of(q), 2.0, np.zeros(len(x)), c, x)
    if _is_accurate(value := (*expansion.value, *others), expansion.error):
        return value
    quadratic = sum(map(operator.mul, _affine_in_fractions(q, x, c), map(Fraction, x.tolist())), Fraction(0))
    return _doubles(quadratic + sum(map(Fraction, others)))


def squares_terms(squares: Squares, x: Floats) -> Terms:
    """The same for a fit."""
    expansion = squares.expand(x, gradient=False)
    if _is_accurate(expansion.value, expansion.error):
        return expansion.value
    return _doubles(sum((residual**2 for residual in _affine_in_fractions(squares.A, x, -squares.b)), Fraction(0)))


def _is_accurate(value: Terms, error: float) -> bool:
    return math.isfinite(sum(value)) and error <= ROUNDOFF * abs(math.fsum(value))


def _beyond_quadratic(
    terms: Mapping[tuple[int, ...], float], functions: Mapping[int, Any], x: Floats
) -> Iterator[float]:
    at, rest = x.tolist() if terms or functions else [], Fraction(0)
    for term, weight in terms.items():
        factors = [at[i] for i in term if at[i] != 1]
        if not factors:
            yield weight
        elif all(factors):
            rest += math.prod(map(Fraction, factors), start=Fraction(weight))
    if rest:
        yield from _doubles(rest)
    yield from (float(function(at[i])) for i, function in functions.items())


def _affine_in_fractions(matrix: Any, x: Floats, offset: Floats) -> list[Fraction]:
    """matrix·x + offset. Slow, for the rare sum that overflows on the way or cancels past threefold precision."""
    at, sums, entries = list(map(Fraction, x.tolist())), list(map(Fraction, offset.tolist())), sp.coo_array(matrix)
    for i, j, value in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
        sums[i] += Fraction(value) * at[j]
    return sums


def _doubles(value: Fraction) -> Terms:
    if abs(value) > np.finfo(float).max:
        return (math.inf if value > 0 else -math.inf,)
    terms = []
    while term := float(value):
        terms.append(term)
        value -= Fraction(term)
    return tuple(terms)

"""A problem's objective at a point, right to its last digit however the terms cancel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from boxhull._arrays import Floats
from boxhull._compensated import ROUNDOFF, Rows, Terms, expand_quadratic

if TYPE_CHECKING:
    from boxhull.problem import Problem


def objective_terms(problem: Problem, x: Floats) -> Terms:
    """Doubles whose sum is the objective to within one rounding. Each of the problem's functions rounds on its own."""
    if problem._squares is not None:
        others, expansion = [], problem._squares.expand(x, gradient=False)
    else:
        others = [problem.constant, *_beyond_quadratic(problem.terms, problem.functions, x)]
        expansion = expand_quadratic(Rows.of(problem.Q), 2.0, np.zeros(problem.n), problem.c, x)
    if not math.isfinite(sum(others)):
        return (sum(others),)
    terms = (*expansion.value, *others)
    if math.isfinite(sum(terms)) and expansion.error <= ROUNDOFF * abs(math.fsum(terms)):
        return terms
    return _doubles(_in_fractions(problem, x) + sum(map(Fraction, others)))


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


def _in_fractions(problem: Problem, x: Floats) -> Fraction:
    """Slow, for the rare sum that overflows on the way or cancels past threefold precision."""
    at, squares = list(map(Fraction, x.tolist())), problem._squares
    matrix = sp.coo_array(problem.Q if squares is None else squares.A)
    sums = list(map(Fraction, (problem.c if squares is None else -squares.b).tolist()))
    for i, j, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        sums[i] += Fraction(value) * at[j]
    return sum((a * b for a, b in zip(sums, at if squares is None else sums, strict=True)), Fraction(0))


def _doubles(value: Fraction) -> Terms:
    if abs(value) > np.finfo(float).max:
        return (math.inf if value > 0 else -math.inf,)
    terms = []
    while term := float(value):
        terms.append(term)
        value -= Fraction(term)
    return tuple(terms)

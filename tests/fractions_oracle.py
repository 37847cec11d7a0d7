"""Values and optima in exact fractions. It shares no code with the package."""

import itertools
import math
from fractions import Fraction

import numpy as np


def fractions(values):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(values, dtype=float))


class Quadratic:
    """x'Qx + c'x + constant."""

    def __init__(self, q, c, constant):
        self.q, self.c, self.constant = q, c, constant

    @staticmethod
    def of(problem):
        return Quadratic(fractions(problem.Q.toarray()), fractions(problem.c), Fraction(problem.constant))

    @staticmethod
    def of_fit(a, b):
        a, b = fractions(a), fractions(b)
        return Quadratic(a.T @ a, -2 * a.T @ b, b @ b)

    def __call__(self, x):
        x = x if getattr(x, "dtype", None) is np.dtype(object) else fractions(x)
        return x @ self.q @ x + self.c @ x + self.constant

    def optimum(self, problem):
        """Over the problem's box, from the stationary point of every face. An infinite bound stands at 1e30.

        A face whose block is singular can be skipped: if it holds an optimum, so does a smaller face.
        """
        sign, best = 1 if problem.sense == "min" else -1, None
        lower, upper = (fractions(np.clip(ends, -1e30, 1e30)) for ends in (problem.lb, problem.ub))
        choices = []
        for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
            if problem.integrality[i]:
                choices.append(map(Fraction, range(math.ceil(low), math.floor(high) + 1)))
            else:
                choices.append([*{low, high}] + [None] * (low < high and sign * self.q[i, i] > 0))
        for choice in itertools.product(*choices):
            free = np.array([value is None for value in choice], bool)
            x = np.array([value or Fraction(0) for value in choice], object)
            if free.any():
                inside = solve(2 * self.q[np.ix_(free, free)], -(self.c + 2 * self.q @ x)[free])
                if inside is None or (inside < lower[free]).any() or (inside > upper[free]).any():
                    continue
                x[free] = inside
            value = sign * self(x)
            best = value if best is None else min(best, value)
        return sign * best


def solve(matrix, right):
    """Gauss and Jordan; `None` if the matrix is singular."""
    rows = np.c_[matrix, right]
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if rows[i, k]), None)
        if pivot is None:
            return None
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] = rows[k] / rows[k, k]
        for i in range(len(rows)):
            if i != k and rows[i, k]:
                rows[i] = rows[i] - rows[i, k] * rows[k]
    return rows[:, -1]


def assert_true(problem, result, optimum, function=None, gap=1e-4):
    """Whatever the status: a feasible point with its exact value, a valid bound, and fields that agree with each other."""
    function, sign = function or Quadratic.of(problem), 1 if problem.sense == "min" else -1
    assert (problem.lb <= result.x).all() and (result.x <= problem.ub).all()
    assert (result.x[problem.integrality] % 1 == 0).all()
    value = function(result.x)
    assert abs(Fraction(result.objective) - value) <= 2 * Fraction(math.ulp(result.objective))
    assert sign * result.bound <= sign * result.objective
    assert math.isinf(result.bound) or sign * Fraction(result.bound) <= sign * optimum
    if result.gap:
        size = min(abs(value), abs(value - Fraction(problem.constant)))
        rounding = 2 * math.ulp(result.objective) + 1e-9 * abs(result.objective - result.bound)
        assert (
            not size
            or math.isinf(result.bound)
            or abs(result.gap * size - abs(result.objective - result.bound)) <= rounding
        )
    assert (result.status == "optimal") == (result.gap <= gap)


def assert_optimal(problem, result, optimum, function=None, gap=1e-4):
    assert_true(problem, result, optimum, function, gap)
    assert result.status == "optimal"
    size = min(abs(optimum), abs(optimum - Fraction(problem.constant)))
    coefficients = abs(np.r_[2 * problem.Q.data, problem.c, 0])
    slack = max(1.001 * gap * size, min(1e-6, 1e-8 * coefficients.max()))
    if size < 1e-12 * coefficients.max():  # an optimum of 0 is met to what rounding leaves of the coefficients
        slack = max(slack, 1e-12 * np.median(coefficients))
    assert abs((function or Quadratic.of(problem))(result.x) - optimum) <= slack

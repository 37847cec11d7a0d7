"""Models as users write them, from seeded synthetic data.

integers 30 free            integer least squares on 45 rows; the box is `free`, or ± a number
assignment 8 6              an 8 × 8 assignment as a QUBO, with the penalty 10^6
convex 2000 random          a dense, strictly convex Q on the unit box; also `ones`
"""

from __future__ import annotations

import numpy as np

import boxhull as bh

BOXES = {"nonnegative": (0, np.inf), "bounded": (-1, 1)}


def fit_data(m: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """About half of the true coefficients are negative, and a third lie outside ±1."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=(m, n))
    return a, a @ rng.normal(size=n) + rng.normal(size=m)


def integers(n: int, box: str | int, data: str = "normal") -> bh.Problem:
    """With normal data the continuous minimiser is far outside ±1. Uniform data give correlated columns."""
    rng, m, limit = np.random.default_rng(0), n + n // 2, np.inf if box == "free" else float(box)
    a, b = (
        (rng.normal(size=(m, n)), 10 * rng.normal(size=m))
        if data == "normal"
        else (rng.random((m, n)), rng.normal(size=m))
    )
    return bh.least_squares(a, b, -limit, limit, integrality=1)


def assignment(side: int, exponent: int) -> bh.Problem:
    sums = np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])
    costs, penalty = np.random.default_rng(0).integers(1, 20, side**2), 10.0**exponent
    return bh.Problem(penalty * sums.T @ sums, costs - 4 * penalty, constant=2 * side * penalty, integrality=1)


def convex(n: int, kind: str) -> bh.Problem:
    if kind == "ones":
        t = np.linspace(-1, 2, n)
        return bh.Problem(np.eye(n) + 1, -2 * t - n / 2, constant=t @ t + n**2 / 16)
    a, b = fit_data(n + n // 2, n)
    return bh.Problem(a.T @ a, -2 * a.T @ b)


def with_budgets(problem: bh.Problem, count: int) -> bh.Problem:
    """Each has uniform weights, and admits 30% of their sum."""
    weights = np.random.default_rng(0).random((count, problem.n))
    return problem.replace(constraints=(weights, -np.inf, 0.3 * weights.sum(axis=1)))


MAKERS = {"integers": integers, "assignment": assignment, "convex": convex}

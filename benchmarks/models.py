"""Models as users write them, from seeded synthetic data.

integers 30 free            integer least squares on 45 rows; the box is `free`, or ± a number
assignment 8 6              an 8 × 8 assignment as a QUBO, with the penalty 10^6
convex 2000 random          a dense, strictly convex Q on the unit box; also `ones`
fit 2000 100                nonnegative least squares on 2000 rows
obstacle 10000              a membrane on a square grid, between two plates: sparse and convex
potts 10000 4 3             one of 3 labels for each node of a grid of width 4, in 10000 binaries or just under
runs 10000                  binaries on a band, of which at most two in any four in a row are 1
knapsack 100                a dense quadratic knapsack
portfolio 100               least variance with at most a fifth of the assets, in 100 variables
glass 1000 3                spins on a random graph of mean degree 3
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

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


def fit(m: int, n: int) -> bh.Problem:
    return bh.least_squares(*fit_data(m, n), *BOXES["nonnegative"])


def obstacle(n: int) -> bh.Problem:
    side = math.isqrt(n)
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=(-1, 0, 1), shape=(side, side))
    wave = np.sin(np.linspace(0, 3 * np.pi, side))
    return bh.Problem(sp.kronsum(line, line), -800 * np.outer(wave, wave).ravel() / side**2, -1, 1)


def potts(n: int, width: int, labels: int) -> bh.Problem:
    """Neighbours gain or pay for having the same label."""
    grid = bh.generate("grid", n // labels, width, "none")
    one_each = sp.kron(sp.eye_array(grid.n), np.ones((1, labels))), 1, 1
    costs = np.random.default_rng(0).integers(0, 30, grid.n * labels)
    return bh.Problem(sp.kron(sp.triu(grid.Q, 1), sp.eye_array(labels)), costs, integrality=1, constraints=one_each)


def runs(n: int) -> bh.Problem:
    windows = sp.diags_array([1.0] * 4, offsets=range(4), shape=(n - 3, n))
    return bh.generate("band", n, 3, "none").replace(integrality=1, constraints=(windows, None, 2))


def knapsack(n: int) -> bh.Problem:
    rng = np.random.default_rng(0)
    return bh.Problem(-rng.integers(0, 100, (n, n)), integrality=1, constraints=(rng.integers(1, 50, n), None, 12 * n))


def portfolio(n: int) -> bh.Problem:
    """The weights, and then a binary for each."""
    rng, assets = np.random.default_rng(0), n // 2
    loadings, one, each = rng.normal(size=(assets, 10)), np.ones(assets), sp.eye_array(assets)
    risk = sp.block_diag([loadings @ loadings.T + np.diag(rng.uniform(1, 4, assets)), 0 * each])
    rows = [(np.r_[one, 0 * one], 1, 1), (np.r_[0 * one, one], None, assets // 5), (sp.hstack([each, -each]), None, 0)]
    return bh.Problem(risk, integrality=np.r_[0 * one, one], constraints=rows)


def glass(n: int, degree: int) -> bh.Problem:
    rng = np.random.default_rng(0)
    i, step = rng.integers(1, n, (2, n * degree // 2))
    return bh.Problem(sp.coo_array((rng.integers(-9, 10, len(i)), (i, (i + step) % n)), (n, n)), None, -1, 1)


def with_budgets(problem: bh.Problem, count: int) -> bh.Problem:
    """Each has uniform weights, and admits 30% of their sum."""
    weights = np.random.default_rng(0).random((count, problem.n))
    return problem.replace(constraints=(weights, -np.inf, 0.3 * weights.sum(axis=1)))


MAKERS = {
    maker.__name__: maker
    for maker in (integers, assignment, convex, fit, obstacle, potts, runs, knapsack, portfolio, glass)
}

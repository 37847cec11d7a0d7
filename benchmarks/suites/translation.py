"""Translating cvxpy models, beside cvxpy's own translation for Clarabel."""

from __future__ import annotations

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np

from benchmarks.report import duration, significant, table
from benchmarks.runner import Runner, timed

_RECURSION_LIMIT = 20_000
"""cvxpy needs it to build and to translate the loop."""


def _loop(cp: Any, rng: np.random.Generator, steps: int) -> tuple[Any, list[Any]]:
    a, b, state = rng.normal(size=(4, 4)), rng.normal(size=4), rng.normal(size=4)
    a *= 0.95 / abs(np.linalg.eigvals(a)).max()
    u, cost = cp.Variable(steps), 0
    for k in range(steps):
        state = a @ state + b * u[k]
        cost += cp.sum_squares(state)
    return cost, [u >= -1, u <= 1]


def _scalars(cp: Any, rng: np.random.Generator, n: int) -> tuple[Any, list[Any]]:
    x = cp.Variable(n)
    cost = sum(rng.random() * (x[i] - x[i - 1]) ** 2 + rng.normal() * x[i] for i in range(n))
    return cost, [cp.abs(x[i]) <= 1 for i in range(n)]


def _smoothing(cp: Any, rng: np.random.Generator, n: int) -> tuple[Any, list[Any]]:
    x = cp.Variable(n)
    return cp.sum_squares(x - rng.normal(size=n)) + 3 * cp.sum_squares(cp.diff(x)), [x >= 0, x <= 1]


def _fit(cp: Any, rng: np.random.Generator, m: int, n: int) -> tuple[Any, list[Any]]:
    x = cp.Variable(n)
    return cp.sum_squares(rng.normal(size=(m, n)) @ x - rng.normal(size=m)), [x >= 0]


_SOLVED = "The same, {:,} × {:,}, translated and solved"
"""A wide fit leaves A'A to its solve, which the translation alone would hide."""
_MODELS = {
    "A loop of {:,} steps": (_loop, [150]),
    "A sum of {:,} scalar terms, each with a constraint": (_scalars, [1000]),
    "Smoothing, n = {:,}": (_smoothing, [10**6]),
    "A tall dense fit, {:,} × {:,}": (_fit, [2000, 1000]),
    "A wide dense fit, {:,} × {:,}": (_fit, [50, 5000]),
    _SOLVED: (_fit, [50, 5000]),
}


def _times(label: str, sizes: list[int]) -> list[float]:
    import cvxpy as cp

    from boxhull.interfaces.cvxpy import to_problem

    sys.setrecursionlimit(_RECURSION_LIMIT)
    warnings.simplefilter("ignore")  # cvxpy's advice to vectorise

    def model() -> Any:
        """A new one each time, since cvxpy keeps what it finds."""
        cost, constraints = _MODELS[label][0](cp, np.random.default_rng(0), *sizes)
        return cp.Problem(cp.Minimize(cost), constraints)

    if label == _SOLVED:
        ours, _ = timed(lambda: partial(model().solve, method="boxhull", threads=1))
        theirs, _ = timed(lambda: partial(model().solve, cp.CLARABEL))
    else:
        ours, _ = timed(lambda: partial(to_problem, model()))
        theirs, _ = timed(lambda: partial(model().get_problem_data, cp.CLARABEL))
    return [ours, theirs]


def cvxpy(runner: Runner) -> str:
    rows = []
    for label, (_, full) in _MODELS.items():
        sizes = [size // 10 for size in full] if runner.quick else full
        ours, theirs = runner.measure(_times, label, sizes)
        rows.append([label.format(*sizes), duration(ours), duration(theirs), f"{significant(ours / theirs)}×"])
    return table(["Model", "Boxhull", "cvxpy for Clarabel", "Ratio"], rows)

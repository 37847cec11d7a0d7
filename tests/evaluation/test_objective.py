"""Values and gradients against exact fractions, where the terms cancel."""

import math
from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.frame import Frame, Objective
from boxhull.core.model import Model
from tests.fractions_oracle import Quadratic, fractions


def cancelling(seed):
    """A problem, and a point where nearly nothing is left of its value and its gradient."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 9))
    q = rng.normal(size=(n, n)) * (rng.random((n, n)) < rng.choice([0.4, 1])) * 10.0 ** rng.integers(-20, 20, (n, n))
    q, x = (q + q.T) * rng.choice([1, 1e-150, 1e150]), rng.normal(size=n) * 10.0 ** rng.integers(0, 12, n)
    return bh.Problem(q, -2 * q @ x, x - 1, x + 1, x @ q @ x), x


@pytest.mark.parametrize("batch", range(4))
def test_the_value_is_right_to_an_ulp(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        problem, x = cancelling(seed)
        value = problem.evaluate(x)
        assert abs(Fraction(value) - Quadratic.of(problem)(x)) <= 1.5 * math.ulp(value)


def test_past_threefold_precision_and_past_overflow():
    sizes = np.array([1e200, 1e150, 1e100, 1e50, 1]) * np.pi
    assert bh.Problem(np.zeros((9, 9)), np.r_[sizes, -sizes[:4]]).evaluate(np.full(9, 0.1)) == 0.1 * np.pi
    assert bh.Problem([[1, -2], [0, 1]], [3, 0]).evaluate([1e200, 1e200]) == 3e200
    assert bh.Problem([[-1]]).evaluate([1e200]) == -np.inf


def test_multilinear_terms_cancel_exactly():
    x = [1e8 + 1, 1e8 + 3, 1e8 + 5, 1e8 + 4]
    assert (
        bh.Problem(np.zeros((4, 4)), terms={(0, 1, 2): 1, (0, 1, 3): -1}).evaluate(x) == (10**8 + 1) * (10**8 + 3) * 1.0
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_frame_is_off_by_no_more_than_it_says(seed):
    rng, (problem, x) = np.random.default_rng(seed), cancelling(seed)
    exact, constant = Quadratic.of(problem), 0.0
    if seed % 2:
        a = rng.normal(size=(7, problem.n))
        problem, exact = bh.least_squares(a, a @ x, x - 1, x + 1), Quadratic.of_fit(a, a @ x)
    else:
        constant = problem.constant
    model = Model.of(problem.replace(lb=x - rng.choice([0.1, 1e13]), ub=x + 0.7))
    frame = Frame.at(Objective(model, problem._squares), model, np.arange(problem.n), x)
    assert (fractions(x) + fractions(frame.model.lower) <= fractions(model.lower)).all()
    assert (fractions(x) + fractions(frame.model.upper) >= fractions(model.upper)).all()
    local = Quadratic(Quadratic.of(problem).q, fractions(frame.model.linear), sum(map(Fraction, frame.expansion.value)))
    for step in (frame.model.lower, frame.model.upper, 0 * x):
        assert abs(exact(fractions(x) + fractions(step)) - Fraction(constant) - local(step)) <= frame.error()
    assert (frame.place(frame.model.lower) == model.lower).all()

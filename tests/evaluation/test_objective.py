"""Values against exact fractions, where the terms cancel."""

import math
from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from tests.fractions_oracle import Quadratic
from tests.problems import cancelling_problem


@pytest.mark.parametrize("batch", range(4))
def test_the_value_is_right_to_an_ulp(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        problem, x = cancelling_problem(seed)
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

from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.frame import Frame, Objective
from boxhull.core.model import Model
from tests.fractions_oracle import Quadratic, fractions
from tests.problems import cancelling_problem


@pytest.mark.parametrize("seed", range(60))
def test_a_frame_is_off_by_no_more_than_it_says(seed):
    rng, (problem, x) = np.random.default_rng(seed), cancelling_problem(seed)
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

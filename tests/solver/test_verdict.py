import json

import numpy as np
import pytest

import boxhull as bh
from boxhull.options import Options
from boxhull.solver.verdict import judge
from tests.command import run
from tests.fractions_oracle import Quadratic, assert_true
from tests.problems import dense_problem, random_problem


@pytest.mark.parametrize(
    ("d", "size", "median", "only_rounding", "absolute", "answer"),
    [
        (1, 1e4, 1, False, None, (True, 1e-4)),
        (2, 1e4, 1, True, None, (False, 2e-4)),
        (1e-8, 0, 1, False, None, (True, 0)),
        (2e-8, 0, 1, True, None, (False, np.inf)),
        (1e-6, 0, 1e9, False, None, (True, 0)),
        (2e-6, 0, 1e9, False, None, (False, np.inf)),
        (2, 20, 1e9, True, None, (True, 0)),
        (2, 21, 1e9, True, None, (False, 2 / 21)),
        (11, 0, 1e9, True, None, (False, np.inf)),
        (2, 20, 1, False, 2, (True, 0.1)),
        (2**-30, 2**-20, 1, True, 0, (False, 2**-10)),
        (np.inf, 1, 1, True, np.inf, (False, np.inf)),
    ],
)
def test_the_three_rules(d, size, median, only_rounding, absolute, answer):
    assert judge(d, size, Options(absolute_gap=absolute), lambda: median, only_rounding) == answer


def test_an_absolute_gap_ends_a_search_early():
    problem = dense_problem(60, 1)
    optimum, result = bh.solve(problem, gap=1e-7).objective, bh.solve(problem, gap=0, absolute_gap=300)
    assert result.status == "optimal" and result.bound <= optimum
    assert 1 < result.objective - result.bound <= 300
    assert result.gap == pytest.approx((result.objective - result.bound) / abs(result.objective))
    assert bh.solve(problem, absolute_gap=np.inf).status == "optimal"
    with pytest.raises(bh.InputError, match="absolute_gap"):
        bh.solve(problem, absolute_gap=-1)


def test_the_flag(tmp_path):
    bh.write(dense_problem(60, 1), path := tmp_path / "dense.lp")
    answer = json.loads(run("solve", path, "--json", "--gap", "0", "--absolute-gap", "300").out)
    assert answer["status"] == "optimal" and 1 < answer["objective"] - answer["bound"] <= 300


@pytest.mark.parametrize("method", ["auto", "cells", "branch"])
def test_where_only_rounding_is_left_the_solve_ends_and_says_so(method, caplog):
    stalled = 0
    for seed in range(25):
        problem = random_problem(seed, 4, in_class=False)
        caplog.clear()
        result = bh.solve(problem, method, gap=0, absolute_gap=0, time_limit=60, threads=1)
        assert result.status in ("optimal", "stalled") and ("rounding" in caplog.text) == (result.status == "stalled")
        assert_true(problem, result, Quadratic.of(problem).optimum(problem), gap=0)
        assert result.gap < 1e-9
        stalled += result.status == "stalled"
    assert stalled > 5


def test_a_huge_constant_hides_nothing():
    result = bh.solve(bh.Problem([[0, -3], [0, 0]], [1, 1], constant=1e20))
    assert (result.status, result.x.tolist(), result.objective) == ("optimal", [1, 1], 1e20)
    assert result.bound == np.nextafter(1e20, 0)


@pytest.mark.parametrize("penalty", [1e12, 1e15, 1e16, 1e20])
def test_a_penalty_lets_no_small_cost_pass_for_zero(penalty):
    result = bh.solve(bh.Problem(penalty * np.array([[1, -1], [-1, 1]]), [0, -1], integrality=True))
    assert result.bound <= -1 and (result.objective == -1 or result.status == "stalled")

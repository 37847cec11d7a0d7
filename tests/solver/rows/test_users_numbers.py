"""Prices in cents, big Ms, offsets and stand-ins for infinity."""

from itertools import product

import numpy as np
import pytest

import boxhull as bh
from tests import rows_oracle
from tests.fractions_oracle import Quadratic

INF = np.inf


def lp(c, lb, ub, *rows, **more):
    return bh.Problem(np.zeros((len(c), len(c))), c, lb, ub, constraints=rows, **more)


@pytest.mark.parametrize("unit", [1, 100], ids=["whole", "cents"])
def test_knapsacks_that_fit_exactly(unit):
    """Against enumeration in whole numbers. Many weights share a divisor such as 49, whose inverse rounds down."""
    for seed in range(250):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 6))
        weights = rng.integers(1, 9000, n) if unit > 1 else rng.choice([49, 103, 161]) * rng.integers(1, 5, n)
        weights[-1] += rng.integers(1, 900)
        points, values = np.array(list(product((0, 1), repeat=n))), rng.integers(1, 9, n)
        most = weights @ points[rng.integers(len(points))]
        least = most if seed % 3 == 0 else -INF
        result = bh.solve(lp(values, 0, 1, weights / unit, least / unit, most / unit, integrality=1, sense="max"))
        best = (points @ values)[(least <= points @ weights) & (points @ weights <= most)].max()
        assert (result.status, result.objective) == ("optimal", best), seed


@pytest.mark.parametrize("far", [INF, 1e9, 1e20, 1e30])
def test_a_stand_in_for_no_bound_changes_nothing(far):
    """Along a ray of optima, where the rows' rounding would soon outweigh the objective."""
    result = bh.solve(lp([0, 15, -6], [-far, -far, 0], far, [[1, 0, 5], [0, 5, -2]], [4, 4], [4, INF]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(12, rel=1e-14)) and abs(result.x).max() < 1e3


@pytest.mark.parametrize("big", [1e6, 1e12, 1e15])
def test_a_big_m_on_free_variables_buys_no_slack(big):
    rows = [[1, -1, big], [-1, 1, -big]], None, [big - 1, -1]
    problem = bh.Problem(
        np.diag([1, 1, 0]), [-6, -6, 0], [-INF, -INF, 0], [INF, INF, 1], 0, "min", [0, 0, 1], None, rows
    )
    result = bh.solve(problem)
    assert (result.status, result.objective, result.violation) == ("optimal", -17.5, 0)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (lp([-1, -1], 0, [1.0004, 1], [1, 1e12], None, 1e12 + 1, integrality=[0, 1]), -2),
        (lp([-1, -1], 0, [0.25, 1], [-1, -1e15], -1e15, None, integrality=[0, 1]), -1),
        (lp([-1, -2], 0, 1, [1, 4e15], None, 4e15, integrality=1), -2),
        (lp([-1, -2], 0, 1, [1e15, 1e15], None, 2e15 - 1, integrality=1), -2),
        (lp([-1, -2], 0, 1, [1e15 + 1, 1e15 + 1], None, 2e15 + 1, integrality=1), -2),
        (lp([-1, -2], 0, 1, [2e15, 2e15 + 1], None, 4e15, integrality=1), -2),
        (lp([-1, -2], [0, 1], 1, [4e15 + 1, 1], None, 4e15 + 1, integrality=1), -2),
    ],
)
def test_a_whole_row_that_the_box_nearly_implies_still_holds(problem, optimum):
    result = bh.solve(problem)
    assert (result.status, result.objective, result.violation) == ("optimal", optimum, 0)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (
            lp(
                [0, -5, 0],
                [0, 0, 1],
                [9, 1, 1],
                [[1, 0, -100], [1, 1, 0]],
                [1.2 - 100, 0],
                [INF, 2.2],
                integrality=[0, 1, 1],
            ),
            -5,
        ),
        (
            lp([0, -5, 0], 0, [10, 1, 1], [[1, 0, 100], [1, 2.5, 0]], [101.9, 0], [101.9, 4.4], integrality=[0, 1, 1]),
            -5,
        ),
        (
            lp(
                [0, 2, 0],
                0,
                [10, 1, 1],
                [[1, 0, 100], [1, 1, 0], [1, -1, 0]],
                *[[101.9, 2.4, 1.4]] * 2,
                integrality=[0, 0, 1],
            ),
            1,
        ),
    ],
)
def test_a_row_that_shrinks_to_a_bound_is_still_forgiven_its_rounding(problem, optimum):
    result = bh.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-12))
    rows_oracle.assert_feasible(problem, result.x)


def test_an_offset_buys_no_slack():
    result = bh.solve(lp([-1, 1], 1.7e9, 1.7e9 + 100, [-1, 1], 1, None))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-6))


@pytest.mark.parametrize(("penalty", "gain"), [(1e9, 1e-6), (1e15, 1)])
def test_a_small_cost_does_not_pass_for_a_penaltys_rounding(penalty, gain):
    result = bh.solve(lp([penalty, -gain, 0], 0, [INF, 1e7, 1e7], [[1, 1, -1], [1, -1, 1]], 0, None), time_limit=20)
    assert result.bound <= -1e7 * gain


@pytest.mark.parametrize("size", [1e7, 1e8])
def test_whole_rows_that_are_nearly_parallel_are_not_taken_for_parallel(size):
    """Both hold at (size, size - 1). A refusal or a stall claims nothing."""
    a = [[size, -size - 1], [size - 1, -size]]
    for problem in (lp([1, 0], 0, None, a, [1, 0], [1, 0]), lp([-1, 0], 0, None, a, [-INF, 0], [1, INF])):
        try:
            assert bh.solve(problem, time_limit=20).status in ("optimal", "stalled")
        except bh.InputError as refusal:
            assert "give them bounds" in str(refusal)


def test_tables_with_no_point_end_a_priced_search():
    a = np.zeros((4, 30))
    a[[0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 0, 2]], a[3] = 1, 1
    assert bh.solve(lp(-np.arange(30.0), 0, 1, a, [1, 1, 1, 0], [1, 1, 1, 7], integrality=1)).status == "infeasible"


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (lp([1, -3], 0, None, [1, -3], 1, None), 1),
        (bh.Problem(np.diag([1, 0]), [11, -3], 0, None, constraints=([5, -1], 7, 7)), 17),
        (bh.Problem([[0, -1], [0, 0]], None, None, None, constraints=([1, 1], 1, 1)), -1 / 4),
        (bh.Problem(np.diag([1, -1]), None, None, None, constraints=([1, -2], 1, 1)), -1 / 3),
        (lp([1, 1], None, None, [0.1, 0.1], 0.35, None, integrality=1), 4),
    ],
)
def test_small_models_without_bounds(problem, optimum):
    result = bh.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-14))


@pytest.mark.parametrize("seed", range(20))
def test_an_objective_that_is_convex_only_along_the_equalities(seed):
    rng = np.random.default_rng(seed)
    a, root = rng.integers(-3, 4, (2, 4)), rng.integers(-2, 3, (5, 4))
    q, side = root.T @ root + np.eye(4) + rng.integers(-9, 10, (4, 2)) @ a, a @ rng.integers(0, 3, 4) / 4
    problem = bh.Problem(q, rng.integers(-9, 10, 4), 0, 1, constraints=(a, side, side))
    rows_oracle.assert_solved(problem, result := bh.solve(problem), rows_oracle.optimum(problem))
    assert result.method != "branch" or not a.any(axis=0).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_cubic_fit_in_raw_powers(seed):
    rng = np.random.default_rng(seed)
    a, b = np.vander(rng.uniform(0, 100, 8), 4), 10 * rng.normal(size=8)
    problem = bh.least_squares(
        a, b, [0, -1e9, 0, 0], 1e9, constraints=([[1, 1, 1, 1], [2, -3, 3, -1]], [6, -INF], [6, -3])
    )
    function = Quadratic.of_fit(a, b)
    rows_oracle.assert_solved(problem, bh.solve(problem), rows_oracle.optimum(problem, function), function)


def test_a_start_that_is_a_little_off_survives_a_limit_of_zero():
    problem = bh.Problem([[0, -1], [0, 0]], constraints=([1, 1], 1, 1))
    result = bh.solve(problem, start=[0.5, 0.5 + 8e-7], time_limit=0)
    assert result.violation < 1e-15 and result.objective == pytest.approx(-0.25)

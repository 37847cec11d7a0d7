"""Infinite ranges under rows: bounds that follow, rays, and conflicts."""

import numpy as np
import pytest
from scipy.optimize import linprog

import boxhull as bh
from tests import rows_oracle

INF = np.inf


def boxed(problem, size):
    return problem.replace(lb=np.maximum(problem.lb, -size), ub=np.minimum(problem.ub, size))


def open_problem(seed):
    """Of small whole numbers, so that any vertex or stationary point lies far within 1e6."""
    rng = np.random.default_rng([seed, 15])
    n, m, kind = int(rng.integers(2, 5)), int(rng.integers(1, 5)), seed % 3
    root = rng.integers(-2, 3, (int(rng.integers(1, n + 1)), n))
    q = (0 * root.T @ root, root.T @ root, rng.integers(-2, 3, (n, n)) * (rng.random((n, n)) < 0.5))[kind]
    side, sense = rng.integers(-3, 4, m), rng.integers(0, 4, m)
    rows = rng.integers(-3, 4, (m, n)), np.where(sense < 2, side, -INF), np.where(sense > 0, side, INF)
    return bh.Problem(
        q, rng.integers(-3, 4, n), rng.choice([-INF, -1, 0], n), rng.choice([INF, INF, 2], n), constraints=rows
    )


@pytest.mark.parametrize("first", range(0, 360, 60))
def test_open_problems_agree_with_large_boxes(first):
    refused = 0
    for seed in range(first, first + 60):
        problem = open_problem(seed)
        near, far = (rows_oracle.optimum(boxed(problem, size)) for size in (2.0**20, 2.0**30))
        try:
            rows_oracle.assert_solved(problem, bh.solve(problem, threads=1), near if near == far else -INF)
        except bh.InputError as refusal:
            assert seed % 3 == 2 and "give them bounds" in str(refusal), seed
            refused += 1
        except AssertionError as error:
            error.add_note(f"in open_problem({seed})")
            raise
    assert refused <= 6


@pytest.mark.parametrize("seed", range(20))
def test_degenerate_lps_with_free_variables(seed):
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(5, 30)), int(rng.integers(10, 60))
    a = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.4) * 10.0 ** rng.integers(-2, 3, n)
    b, c = a @ rng.normal(size=n) + rng.random(m) * (rng.random(m) < 0.4), -(rng.random(m) * (rng.random(m) < 0.3)) @ a
    result = bh.solve(bh.Problem(np.zeros((n, n)), c, None, None, constraints=(a, None, b)))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(linprog(c, a, b, bounds=(None, None)).fun, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["soft equality", "epigraph", "convex block"])
def test_the_level_of_a_point_bounds_what_the_rows_do_not(kind, seed):
    rng = np.random.default_rng(seed)
    q, c, a = np.zeros((5, 5)), np.r_[rng.normal(size=3), 2, 3], np.c_[rng.normal(size=(2, 3)), np.ones((2, 2))]
    q[:3, :3], lb, rows = rng.normal(size=(3, 3)), 0, (a[0] * [1, 1, 1, 1, -1], 0.5, 0.5)
    if kind == "epigraph":
        lb, rows = [0, 0, 0, -INF, 0], (a, 0, None)
    elif kind == "convex block":
        q[3:, 3:], q[0, 3], lb = [[1, 0.5], [0.5, 1]], 1, [0, 0, 0, -INF, -INF]
    problem = bh.Problem(q, c, lb, [1, 1, 1, INF, INF], constraints=rows)
    rows_oracle.assert_solved(problem, bh.solve(problem, threads=1), rows_oracle.optimum(boxed(problem, 2.0**20)))


@pytest.mark.parametrize(("side", "status"), [(7, "unbounded"), (1, "infeasible")])
def test_a_ray_counts_only_if_the_other_parts_have_a_point(side, status):
    rows = [[0, 3, 4, 5, 0], [0, 1, 1, 1, 1]], [side + 1, 1], [side + 1, 3]
    assert (
        bh.solve(bh.Problem(np.zeros((5, 5)), [-1, 0, 0, 0, 0], 0, [INF, 1, 1, 1, 1], 0, "min", 1, None, rows)).status
        == status
    )


@pytest.mark.parametrize(("cycle", "status"), [(4, "unbounded"), (5, "infeasible")])
def test_a_ray_waits_for_a_part_that_only_a_search_can_refute(cycle, status):
    """Neighbours on a cycle of binaries must differ."""
    a = np.c_[np.eye(cycle) + np.roll(np.eye(cycle), 1, 1), np.zeros(cycle)]
    last = np.arange(cycle + 1) == cycle
    problem = bh.Problem(-np.diag(1.0 * last), ub=np.where(last, INF, 1), integrality=~last, constraints=(a, 1, 1))
    assert bh.solve(problem).status == status


def test_a_note_names_the_rows_that_conflict(caplog):
    rows = (
        [[1, -1, 0], [0, 1, -1], [1, 1, 1], [-1, 0, 1]],
        [1, 1, -INF, -1],
        [INF, INF, 9, INF],
        ["ab", "bc", "sum", "ca"],
    )
    result = bh.solve(bh.Problem(-np.eye(3), None, None, None, constraints=bh.Constraints(*rows)))
    assert result.status == "infeasible" and "the rows ab, bc, ca together" in caplog.text


def test_integers_without_bounds_or_a_point_are_not_called_infeasible(monkeypatch, caplog):
    monkeypatch.setattr("boxhull.solver.row_plan._OPEN_ENDED", 1e8)
    monkeypatch.setattr("boxhull.solver.row_plan._SHORT_SEARCH", 1e7)
    rows = [[1, -2, 0], [1, 0, -2]], [0, 1], [0, 1]
    result = bh.solve(bh.Problem(np.eye(3), None, None, None, integrality=1, constraints=rows), threads=1)
    assert (result.status, result.x) == ("stalled", None) and "give them bounds" in caplog.text


def test_the_rounding_in_q_makes_no_ray_far_out():
    """Along every flat ray the slope is 0, but at 1e20 the rounding of Q's entries alone gives a steep one."""
    b, c = np.array([3, 1, -1, -2, 0, -3, 1, 2, 3]), np.array([-1, 11, -3, -1, 2, 0, -2, 8, -8])
    a = [
        [-3, 3, -3, 1, -2, 2, 0, 2, -2],
        [1, -1, -1, 1, -1, 3, 0, 3, -1],
        [3, 3, 0, -1, 0, 1, -3, 2, -2],
        [-2, 1, 0, 0, 2, -2, 2, 1, -1],
    ]
    sides = 2.0**20 * np.array([-3, -10, -14, 29])
    lb = [-5242881, 1048576, -1e20, -1e20, -1e20, -1, 3145727, 3145727, 1048575]
    problem = bh.Problem(0.1 * np.outer(b, b), 0.1 * c, lb, np.inf, constraints=(a, sides, np.r_[1e20, sides[1:]]))
    result = bh.solve(problem, threads=1)
    assert result.status in ("optimal", "stalled") and result.bound <= 2831155.21


def test_whole_curvature_on_a_short_range_counts_beside_a_vast_one():
    q = np.zeros((4, 4))
    q[:2, :2], q[2:, 2:] = [[1e14 - 1, -1e14], [-1e14, 1e14]], [[1, -1], [-1, 1]]
    problem = bh.Problem(q, [1, 0, 1, 0], 0, [10, 10, 1e7, 1e7], constraints=([1, 2, 1, -3], None, 35))
    assert bh.solve(problem, threads=1).bound <= problem.evaluate([10, 10, 0, 0]) == -90


@pytest.mark.parametrize("far", [np.inf, 1e20])
def test_a_side_that_stands_in_for_none_leaves_a_row_exact(far):
    rows = [1e15, 1, 1], -far, 1e15 + 1
    result = bh.solve(bh.Problem(np.zeros((3, 3)), [-1000, -1, -1], integrality=1, constraints=rows), gap=0)
    assert (result.status, result.objective, result.violation) == ("optimal", -1001, 0)


def test_a_real_side_of_that_size_may_have_been_rounded():
    problem = bh.Problem(np.zeros((2, 2)), [1, 2], 0, 1e8, integrality=1, constraints=([1e15, 1e15], 1e23, 1e23))
    assert bh.solve(problem, gap=0).x.tolist() == [1e8, 0]


def test_whole_curvature_counts_on_a_vast_range_too():
    problem = bh.Problem([[1e14 - 1, -1e14], [-1e14, 1e14]], [1, 0], 0, 1e7, constraints=([1, 2], None, 2.9e7))
    result = bh.solve(problem, threads=1, callback=lambda now: now.nodes > 3)
    assert result.bound <= problem.evaluate([9e6, 9e6]) < -8e13


def test_a_fixed_variable_hides_no_ray():
    q, rows = [[0, 0, 1e8], [0, 0, 0], [0, 0, 0]], ([1, -1, 0], 0, 0)
    assert bh.solve(bh.Problem(q, [-1, 0, 0], 0, [np.inf, np.inf, 0], constraints=rows)).status == "unbounded"


def test_a_tiny_box_keeps_its_tiny_optimum():
    result = bh.solve(bh.Problem(np.zeros((2, 2)), [-1, -1], 0, 1e-30, constraints=([1, 1], None, 1.5e-30)))
    assert result.status == "optimal" and abs(result.objective / -1.5e-30 - 1) < 1e-9


def test_rows_conflict_on_infinite_ranges_beside_a_variable_fixed_at_a_decimal():
    q, rows = [[2, -1, 0], [-1, 2, -2], [0, -2, 0]], ([[3, 1, 2], [3, 2, 3]], [-np.inf, 0], [-2, np.inf])
    problem = bh.Problem(q, [2, 3, 0], [0.1, -np.inf, -np.inf], [0.1, 4, np.inf], constraints=rows)
    assert bh.solve(problem, threads=1).status == "infeasible"

"""Users' own models: least squares, large offsets, singular and nearly convex Q, and rounding in the data."""

from itertools import count

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment, nnls

import boxhull as bh
from tests.instances import FOLDER, known_optimum, needs_instances

INF = np.inf


def multiplied_out(a, b, lb=None, ub=None, integrality=None):
    a, b = np.asarray(a), np.asarray(b)
    return bh.Problem(a.T @ a, -2 * a.T @ b, lb, ub, b @ b, integrality=integrality)


@pytest.fixture(params=["multiplied out", "least_squares", "LP file", "MPS file"])
def fit(request, tmp_path):
    def through_a_file(*data, **options):
        problem, path = bh.least_squares(*data, **options), tmp_path / f"fit.{request.param.split()[0].lower()}"
        bh.write(problem.replace(lb=None, ub=None) if problem.ub[0] == 1e20 else problem, path)  # as files read 1e20
        return bh.read(path)

    return {"multiplied out": multiplied_out, "least_squares": bh.least_squares}.get(request.param, through_a_file)


def assert_value(problem, value, tolerance=1e-6, **options):
    result = bh.solve(problem, threads=1, time_limit=60, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, abs=tolerance) and result.bound <= value + tolerance
    return result


@pytest.mark.parametrize("method", ["auto", "cells", "branch"])
@pytest.mark.parametrize("limit", [1e6, 1e9, 1e20, INF])
def test_a_dependent_column(fit, limit, method):
    rng = np.random.default_rng(0)
    a = rng.integers(-5, 6, (30, 8))
    a, b = np.c_[a, a[:, 0] + a[:, 1]], rng.integers(-9, 10, 30)
    best = la.lstsq(a, b, cond=1e-10)[0]
    for start in (None, best):
        result = assert_value(fit(a, b, -limit, limit), 540.89134765, 1e-8, method=method, start=start)
        assert result.x == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("shift", [0, 10**6])
def test_integers_far_from_zero(fit, shift):
    rng = np.random.default_rng(3)
    a = rng.integers(-3, 4, (15, 12))
    assert_value(
        fit(a, rng.integers(-20, 20, 15) + a.sum(axis=1) * shift, shift - 20, shift + 20, integrality=1), 666, 0
    )


def test_an_unconnected_block_of_another_magnitude():
    q = np.random.default_rng(0).normal(size=(30, 30))
    assert_value(bh.Problem(la.block_diag(q, 1e11 * np.ones((32, 32)))), -71.601973)
    assert_value(
        bh.Problem(la.block_diag(q, 1), np.r_[np.zeros(30), -2e7], 0, np.r_[np.ones(30), 2e7], 1e14), -71.601973
    )


def test_a_valley_of_optima_needs_no_search():
    assert assert_value(bh.Problem([[1, -2], [0, 1]], ub=1e4, integrality=[1, 0]), 0, 0).method == "convex"
    assert assert_value(bh.Problem([[1, -2], [0, 1]], None, None, None), 0, 0).x.tolist() == [0, 0]


def test_a_rounded_square_is_not_unbounded(fit):
    assert assert_value(fit([[0.3, 0.7]], [1.0]), 0, 1e-15).x == pytest.approx(np.array([0.3, 0.7]) / 0.58)
    assert_value(fit([[0.7, -1]], [-1.6], 0), 0, 1e-15)


def test_a_note_says_when_rounded_curvature_counts_as_zero(caplog):
    bh.solve(multiplied_out([[0.3, 0.7]], [1.0], -1, 2))
    bh.solve(multiplied_out([[3, 7]], [1]))
    assert not caplog.text
    bh.solve(multiplied_out([[0.3, 0.7]], [1.0]))
    assert "singular to within rounding" in caplog.text


@pytest.mark.parametrize("shape", [(5, 10), (10, 14), (30, 5)])
def test_nonnegative_fits(fit, shape):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=shape), rng.normal(size=shape[0])
        if shape == (30, 5):
            a[:, 4] = a[:, 0] + a[:, 1]
        assert_value(fit(a, b, 0), nnls(a, b)[1] ** 2, 1e-10)


@pytest.mark.parametrize("scale", [1e-170, 1e-300, 1e140, 1e290])
def test_any_scale_on_free_variables(scale):
    problem = bh.Problem(scale * np.array([[2, 2], [0, 2]]), scale * np.array([-10, 4]), None, None)
    assert assert_value(problem, -26 * scale, 1e-14 * scale).x == pytest.approx([4, -3])


def test_no_room_for_a_factorisation():
    a = np.random.default_rng(0).normal(size=(30, 20))
    assert bh.solve(bh.Problem(a.T @ a, np.ones(20), None, None), memory_limit=1e3).status == "memory_limit"


def test_free_integers(fit):
    rng = np.random.default_rng(0)
    assert_value(fit(rng.normal(size=(15, 10)), 10 * rng.normal(size=15), integrality=1), 220.224758)
    rng = np.random.default_rng(0)
    assert_value(fit(rng.random((40, 25)), rng.normal(size=40), integrality=1), 21.878654)


def assignment(costs, penalty):
    side = len(costs)
    sums = np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])
    return bh.Problem(penalty * sums.T @ sums, costs.ravel() - 4 * penalty, constant=2 * side * penalty, integrality=1)


@pytest.mark.parametrize("penalty", [1e2, 1e6, 1e9])
def test_an_assignment_by_penalties(penalty):
    problem = assignment(np.random.default_rng(0).integers(1, 20, 64).reshape(8, 8), penalty)
    assert_value(problem, 32, 0)
    squares = problem.Q.diagonal()
    folded = problem.replace(Q=problem.Q - sp.diags_array(squares), c=problem.c + squares)
    assert_value(folded, 32, 0)
    assert_value(folded.replace(integrality=0), 32, 0)


@pytest.mark.parametrize("penalty", [1e2, 1e9])
@pytest.mark.parametrize("side", [3, 4, 7])
def test_an_assignment_with_real_costs(side, penalty):
    costs = np.random.default_rng(side).random((side, side))
    assert_value(assignment(costs, penalty), costs[linear_sum_assignment(costs)].sum(), 1e-5)


def test_a_large_dense_convex_problem():
    n, t = 2000, np.linspace(-1, 2, 2000)
    assert_value(bh.Problem(np.eye(n) + 1, -2 * t - n / 2, constant=t @ t + n**2 / 16), 819.848097)


def test_a_polynomial_fit(fit):
    t = np.linspace(0, 1, 60)
    b = np.sin(5 * t) + 0.05 * np.random.default_rng(0).normal(size=60)
    assert assert_value(fit(np.vander(t, 11, increasing=True), b, -100, 100), 0.09403075, 1e-8).method == "convex"


def test_a_matrix_in_single_precision():
    rng = np.random.default_rng(0)
    f, c = rng.normal(size=(60, 5)), -0.01 * rng.normal(size=60)
    assert assert_value(bh.Problem((f @ f.T).astype(np.float32), c, -1, 1), -0.403222, 1e-5).method == "convex"


@needs_instances
def test_a_barely_nonconvex_public_instance():
    assert_value(bh.read(FOLDER / "cutest/BQPGAUSS.qplib"), known_optimum("cutest/BQPGAUSS.qplib"), 1e-9)


def test_a_limit_is_heard_before_any_long_pass(monkeypatch):
    """On a clock that moves at each look, so the first check after the start is past the limit."""
    problem, ticks = bh.Problem(np.random.default_rng(0).normal(size=(2500, 2500))), count()
    monkeypatch.setattr("boxhull.core.control.now", lambda: next(ticks) * 0.06)
    monkeypatch.setattr("boxhull.solver.split.components", lambda model: pytest.fail("the solve went on"))
    result = bh.solve(problem, time_limit=0.1)
    assert result.status == "time_limit" and -INF < result.bound < result.objective <= 0

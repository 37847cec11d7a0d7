import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.convex.dense import DenseHessian
from boxhull.solver.convex.separable import gaps_at
from boxhull.solver.convex.sparse import SparseHessian
from tests.fractions_oracle import Quadratic, assert_optimal, assert_true
from tests.oracle import enumerate_faces


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_from_any_point(seed):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(rng.integers(2, 8), 5))
    problem = bh.Problem(a.T @ a + np.eye(5) * rng.choice([0, 50]), 3 * rng.normal(size=5), -1, 2)
    model, (optimum, best) = Model.of(problem), enumerate_faces(problem)
    curvature = convexity(model, Control()).curvature
    assert np.linalg.eigvalsh(problem.Q.toarray() - np.diag(curvature))[0] > -1e-13
    for distance in (1, 1e-2, 0):
        x = model.clip(best + distance * rng.normal(size=5))
        bound = model.value(x) - gaps_at(model, x, curvature).sum()
        assert bound <= optimum + 1e-12
    assert bound == pytest.approx(optimum, abs=1e-8)


@pytest.mark.parametrize("rows", [60, 200])
def test_dense_least_squares(rows):
    rng = np.random.default_rng(rows)
    a, b = rng.normal(size=(rows, 100)), 9 * rng.normal(size=rows)
    result = bh.solve(bh.Problem(a.T @ a, -2 * a.T @ b, constant=b @ b), gap=1e-8)
    assert (result.status, result.method) == ("optimal", "convex")
    assert result.objective == pytest.approx(2 * lsq_linear(a, b, (0, 1), "bvls").cost, rel=1e-8)


def test_a_badly_conditioned_obstacle_problem():
    n = 3000
    step = sp.diags_array([np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    lb = np.zeros(n)
    lb[n // 2] = 1
    ub = np.r_[0, np.ones(n - 2) * 5, 0]
    result = bh.solve(bh.Problem(step.T @ step, None, lb, ub), gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 / (n // 2) + 1 / (n // 2 - 1), rel=1e-6)


@pytest.mark.parametrize("sparse", [False, True])
def test_no_bound_rests_on_the_point_being_good(sparse, monkeypatch):
    """Every step goes astray, so the bounds are drawn at poor points of singular problems in wide boxes."""
    rng = np.random.default_rng(0)

    def astray(model):
        return model.clip(rng.normal(size=model.n) * rng.choice([1, 1e-3, 1e-9]))

    minimise = DenseHessian.minimise
    monkeypatch.setattr(
        DenseHessian,
        "minimise",
        lambda self, model, *rest: (model.clip(minimise(self, model, *rest)[0] + astray(model)), None),
    )
    monkeypatch.setattr(SparseHessian, "descend", lambda self, model, start, rounds: astray(model))
    monkeypatch.setattr(DenseHessian, "fits", lambda model, control: not sparse)
    for _ in range(60):
        a = rng.integers(-3, 4, (int(rng.integers(2, 5)), 4))
        problem = bh.Problem(
            a.T @ a + np.diag(~a.any(axis=0)), rng.integers(-9, 9, len(a)) @ a, rng.choice([-1e9, -1, 0], 4), 1e9
        )
        result = bh.solve(problem)
        assert_true(problem, result, Quadratic.of(problem).optimum(problem))


@pytest.mark.parametrize("degree", [2, 3])
def test_a_dependent_column_among_columns_of_unlike_size(degree):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        t, b = rng.uniform(0, 100, 60), rng.normal(100, 20, 60)
        a = np.c_[np.vander(t, degree + 1), 2 * t + 1]
        result = bh.solve(bh.Problem(a.T @ a, -2 * a.T @ b, None, None, b @ b))
        least = ((np.polynomial.Polynomial.fit(t, b, degree)(t) - b) ** 2).sum()
        assert result.status == "optimal" and result.objective == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("cost", [0.5, 0.1, 1 / 300])
def test_a_whole_penalty_far_from_zero_hides_no_fractional_cost(cost):
    problem = bh.Problem([[1e5, -1e5], [-1e5, 1e5]], [-cost, 0], 1.7e9, 1.8e9)
    assert_optimal(problem, bh.solve(problem), Quadratic.of(problem).optimum(problem))


def test_a_proof_that_drops_curvature_says_so_for_whole_numbers_too(caplog):
    """The least eigenvalue is about 4^-100, and the sum of squares is 0 at x_i = 2^i."""
    a = np.eye(100) - 2 * np.eye(100, k=-1)
    result = bh.solve(bh.Problem(a.T @ a, -2 * a[0], None, None, 1))
    assert result.bound <= 0 or "singular to within rounding" in caplog.text

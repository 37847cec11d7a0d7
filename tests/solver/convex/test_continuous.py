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
from boxhull.structure.curvature import Curvature
from boxhull.structure.ordering import _dissected
from boxhull.structure.tree import components, measure
from tests.fractions_oracle import Quadratic, assert_optimal, assert_true
from tests.oracle import enumerate_faces


@pytest.mark.parametrize("seed", range(40))
def test_a_factorisation_proves_what_the_eigenvalues_say(seed):
    rng = np.random.default_rng(seed)
    q = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.3) + np.eye(12, k=1)
    q = q + q.T
    model, least = Model.of(bh.Problem(q)), np.linalg.eigvalsh(q)[0]
    curvature = Curvature(measure(model, rng.permutation(12), np.ones(12)).tree(model), components(model), Control())
    assert curvature.at_least(model.diagonal, np.full(12, least - 1e-6)) == pytest.approx(least - 1e-6, abs=1e-9)
    assert np.isneginf(curvature.at_least(model.diagonal, np.full(12, least + 1e-6))).all()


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


def test_barely_nonconvex_is_not_called_convex():
    q = np.ones((3, 3)) * -0.5 + np.eye(3) * (1.5 - 1e-9)
    assert convexity(Model.of(bh.Problem(q)), Control(), shift=False) is None


def test_dissection_orders_a_grid_with_a_hub_for_little_work():
    side = 70
    q = sp.block_array([[bh.generate("grid", side**2, side, "all").Q, np.ones((side**2, 1))], [None, sp.eye_array(1)]])
    model, ones = Model.of(bh.Problem(q)), np.ones(side**2 + 1)
    order = _dissected(model, Control())
    assert sorted(order) == list(range(model.n)) and order[-1] == side**2
    assert measure(model, order, ones).flops < measure(model, np.arange(model.n), ones).flops / 2


@pytest.mark.parametrize("seed", range(40))
def test_a_dense_factorisation_proves_what_the_eigenvalues_say(seed):
    a = np.random.default_rng(seed).normal(size=(int(seed % 20) + 2, 12))
    dense, least = DenseHessian(Model.of(bh.Problem(a.T @ a)), Control()), np.linalg.eigvalsh(a.T @ a)[0]
    assert dense.at_least(np.full(12, least - 1e-6)) == pytest.approx(least - 1e-6, abs=1e-9)
    assert np.isneginf(dense.at_least(np.full(12, least + 1e-6))).all()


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


def test_slopes_at_the_bounds_make_up_for_curvature():
    """The shift alone leaves a gap, since it also costs at the variables inside their ranges."""
    closed = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        a = rng.normal(size=(4, 5))
        q = a.T @ a - 3e-3 * np.diag((a**2).sum(axis=0))
        problem = bh.Problem(q, -2 * q @ [0.5, 0.4, 0.6, 0, 1] + rng.choice([1, 1e-3]) * np.array([0, 0, 0, 1, -1]))
        result = bh.solve(problem, gap=1e-7, threads=1)
        assert_optimal(problem, result, Quadratic.of(problem).optimum(problem), gap=1e-7)
        closed += result.method == "convex"
    assert 8 < closed < 30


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

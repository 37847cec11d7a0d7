import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import boxhull as bh
from boxhull._control import Control
from boxhull._model import Model
from boxhull.solver.convex.bound import falls
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.curvature import Curvature
from boxhull.structure.ordering import _dissected
from boxhull.structure.tree import components, measure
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
        bound = model.value(x) - falls(model, x, curvature).sum()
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

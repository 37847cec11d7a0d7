"""Kinds of input that trip other solvers. Those that belong to one format are with that format's tests."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from tests.formats.helpers import read_text
from tests.formulations.helpers import value_through

INF = np.inf
B = bh.Problem([[0, -3], [0, 0]], [1, 1], names="xy")
CASES = {
    "saddle": (bh.Problem([[1, 3], [0, 1]], None, -1, 1), -1, None),
    "maximised convex": (bh.Problem([[1]], [-1], -1, 3, sense="max"), 6, [3]),
    "triangular": (B, -1, [1, 1]),
    "transposed": (B.replace(Q=[[0, 0], [-3, 0]]), -1, [1, 1]),
    "asymmetric": (B.replace(Q=[[0, 2], [-5, 0]]), -1, [1, 1]),
    "no half": (bh.Problem(np.diag([2, -1]), [-2, 0]), -1.5, [0.5, 1]),
    "row on one variable": (B.replace(constraints=([2, 0], -INF, 1)), 0, [0, 0]),
    "labels": (bh.Problem(np.zeros((3, 3)), [1, -1, 1], names=["z", 3, ("a", 1)]), -1, [0, 1, 0]),
    "fractional bounds": (B.replace(lb=[0.3, 0], ub=[1.7, 1], integrality=[1, 0]), -1, [1, 1]),
    "mixed binary": (bh.Problem([[1, -1], [0, 1]], [-1, -0.5], integrality=[1, 0]), -0.5625, [1, 0.75]),
    "free": (bh.Problem([[1, -4], [0, -1]], None, [-INF, 0], [INF, 1]), -5, [2, 1]),
    "fixed": (B.replace(lb=[2, 0], ub=[2, 1]), -3, [2, 1]),
    "tiny": (B.replace(Q=B.Q * 1e-10, c=B.c * 1e-10), -1e-10, [1, 1]),
    "large": (B.replace(Q=B.Q * 1e12, c=B.c * 1e12), -1e12, [1, 1]),
    "huge box": (bh.Problem([[1]], [-0.8], -1e8, 1e8), -0.16, [0.4]),
    "huge box with an edge": (bh.Problem([[1, -4], [0, -1]], None, [-1e6, 0], [1e6, 1]), -5, [2, 1]),
    "huge box, convex": (bh.Problem([[1, 1], [0, 1]], [-0.3, -0.3], -1e8, 1e8), -0.03, [0.1, 0.1]),
    "wide integer": (bh.Problem([[1]], [-19.2], 0, 1e9, integrality=1), -92, [10]),
}


@pytest.mark.parametrize("method", ["auto", "cells", "branch"])
@pytest.mark.parametrize("case", CASES)
def test_answers(case, method):
    problem, value, x = CASES[case]
    result = bh.solve(problem, method)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-12, abs=0)
    assert x is None or result.x.tolist() == pytest.approx(x, rel=1e-12)
    assert result.names == problem.names


def test_duplicates_and_stored_zeros_leave_the_callers_arrays_alone():
    q = sp.coo_array(([-1.0, -2, 0], ([0, 0, 1], [1, 1, 1])))
    assert bh.solve(B.replace(Q=q)).objective == -1
    assert (q.data.tolist(), q.col.tolist()) == ([-1, -2, 0], [1, 1, 1])


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"lb": [0.3, 0], "ub": [0.7, 1], "integrality": [1, 0]}, "infeasible"),
        ({"lb": [2, 0]}, "infeasible"),
        ({"ub": [INF, 1]}, "unbounded"),
    ],
)
def test_no_optimum(changes, status):
    answer = bh.solve(B.replace(**changes)).to_dict()
    assert (answer["status"], answer["x"], answer["objective"]) == (status, None, None)


def test_a_constant_that_cancels():
    y, q = 1000 + np.random.default_rng(0).uniform(-0.5, 0.5, 100), np.eye(100)
    q[0, 1] = -1e-6
    result = bh.solve(bh.Problem(q, -2 * y, 999, 1001, y @ y))
    x = np.linalg.solve(q + q.T, 2 * y)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(((x - y) ** 2).sum() - x[0] * x[1] / 1e6, rel=1e-4)


def test_limit_zero():
    result = bh.solve(B, time_limit=0)
    assert ((result.x >= 0) & (result.x <= 1)).all() and -INF < result.bound <= -1 <= result.objective


def test_progress_of_a_maximisation(monkeypatch):
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    bh.solve(bh.Problem([[0, -4], [0, 0]], [2, 1], constant=7, sense="max"), callback=(seen := []).append)
    assert seen and all(progress.objective <= 9 <= progress.bound for progress in seen)


@pytest.mark.parametrize("fixing", ["Subject To\n one: {} = 1\nBounds", "Bounds\n 1 <= {} <= 1"])
@pytest.mark.parametrize("name", ["ONE_VAR_CONSTANT", "Constant"])
def test_a_variable_that_carries_the_constant(name, fixing):
    problem = read_text(f"min\n x + 7 {name}\n{fixing.format(name)}\nEnd")
    assert (problem.names, problem.constant, problem.lb[0], problem.ub[0]) == (("x",), 7, 0, INF)


@pytest.mark.parametrize("square", ["x^2", "x ^2", "x ^ 2", "x * x"])
def test_a_minus_before_a_bracket(square):
    assert (
        bh.solve(read_text(f"min\n x + y - [ 2 {square} + 6 x * y ]/2\nBounds\n x <= 1\n y <= 1\nEnd")).objective == -2
    )


def test_prose_is_not_a_model():
    with pytest.raises(bh.InputError, match="line 1"):
        read_text("Please find the model attached.\nKind regards")


def test_a_rotated_cone_has_no_factor_of_two(tmp_path):
    # The hull holds t·1 >= x², and x² - 2x + 1.5 is least, 0.5, at x = 1.
    formulation = bh.hull(bh.Problem([[1]], [-2], 0, 2, 1.5))
    for way in ("scip lp", "scip mps", "cbf", "cvxpy"):
        assert value_through(way, formulation, tmp_path) == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(("c", "lb", "constant"), [(-1e308, 0, 0), (1e308, 1, 0), (-5e307, 0, -1e308)])
def test_an_optimum_that_overflows_is_named(c, lb, constant):
    with pytest.raises(bh.InputError, match="too large for a double"):
        bh.solve(bh.Problem(np.zeros((2, 2)), [c, c], lb, 1, constant))

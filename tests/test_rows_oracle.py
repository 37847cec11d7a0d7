"""The oracle for rows, and the problems that it is given."""

from fractions import Fraction

import gurobipy
import numpy as np
import pytest

import boxhull as bh
from tests.fractions_oracle import Quadratic
from tests.problems import awkward_problem
from tests.row_problems import KINDS, rows_of
from tests.rows_oracle import assert_feasible, optimum, sign_of


def by_gurobi(problem):
    parameters = {"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-8, "FeasibilityTol": 1e-8, "IntFeasTol": 1e-9}
    parameters["NodeLimit"] = 5000  # only its point is compared, and one of its proofs takes minutes
    with gurobipy.Env(params=parameters) as env, gurobipy.Model(env=env) as model:
        x = model.addMVar(problem.n, problem.lb, problem.ub, vtype=np.where(problem.integrality, "I", "C"))
        model.setMObjective(problem.Q.copy(), problem.c.copy(), problem.constant, x, x, x, sign_of(problem))
        a, lb, ub = rows_of(problem)
        for sense, side in ((">", lb), ("<", ub)):
            model.addMConstr(a[np.isfinite(side)], x, sense, side[np.isfinite(side)])
        model.optimize()
        return model.ObjVal if model.SolCount else None


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("big-m", "scaled-objective")])
def test_gurobi_agrees(kind):
    """It is not given the numbers that its tolerances cannot take."""
    for seed in range(4):
        case = KINDS[kind](seed)
        value, theirs = case.optimum(), by_gurobi(case.twin if kind in ("scaled-rows", "offset") else case.problem)
        assert theirs is None if value is None else theirs == pytest.approx(float(value), rel=1e-5, abs=1e-5)


def test_without_rows_it_agrees_with_the_oracle_for_boxes():
    for problem in map(awkward_problem, range(24)):
        assert problem.n > 5 or optimum(problem) == Quadratic.of(problem).optimum(problem)


@pytest.mark.parametrize("kind", ["dependent", "offset"])
def test_exact_disguises_keep_the_optimum(kind):
    for case in map(KINDS[kind], range(20)):
        assert optimum(case.problem) == case.optimum()


def test_it_takes_the_rows_exactly():
    assert optimum(bh.Problem([[0, -1], [0, 0]], constraints=([3, 3], 1, 1))) == Fraction(-1, 36)
    assert optimum(bh.Problem(np.eye(2), lb=1, constraints=([0.1, 0.2], 0, 0.3))) is None


def test_only_continuous_variables_buy_room():
    problem = bh.Problem(np.eye(2), integrality=[0, 1], constraints=([1, -1e9], -np.inf, 0))
    assert_feasible(problem, [0.9e-9, 0])
    with pytest.raises(AssertionError, match="c0 is missed"):
        assert_feasible(problem, [1.1e-9, 0])
    assert_feasible(bh.Problem(np.eye(2), integrality=1, constraints=([0.1, 0.2], 0, 0.3)), [1, 1])

"""Linear rows through each interface, against enumerations and other solvers."""

import itertools
from unittest import mock

import cvxpy as cp
import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
import qpsolvers
import scipy.sparse as sp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError

import boxhull as bh
import boxhull.interfaces.cvxpy
import boxhull.interfaces.pyomo
from boxhull.interfaces.dimod import BoxhullSampler
from tests.row_problems import KINDS, rows_of
from tests.rows_oracle import assert_feasible

WEIGHTS = [3, 5, 7, 9]
"""Two subsets add up to 12, and no corner that a solve begins at."""


def through_cvxpy(problem):
    x = [cp.Variable(integer=bool(whole)) for whole in problem.integrality]
    v, (a, lb, ub) = cp.hstack(x), rows_of(problem)
    goal = (cp.Minimize if problem.sense == "min" else cp.Maximize)(v @ (problem.Q.toarray() @ v) + problem.c @ v)
    model = cp.Problem(goal, [v >= problem.lb, v <= problem.ub, a @ v >= lb, a @ v <= ub])
    model.solve(method="boxhull", warm_start=True)
    assert model.status == ("infeasible" if v.value is None else "optimal")
    return v.value


def in_pyomo(problem):
    model, (a, lb, ub) = pyo.ConcreteModel(), rows_of(problem)
    model.x, model.rows = pyo.Var(range(problem.n)), pyo.ConstraintList()
    x = list(model.x.values())
    for one, low, high, whole in zip(x, problem.lb, problem.ub, problem.integrality, strict=True):
        one.domain, one.bounds = pyo.Integers if whole else pyo.Reals, (low, high)
    q, sense = problem.Q.toarray(), 1 if problem.sense == "min" else -1
    products = sum(q[i, j] * x[i] * x[j] for i, j in np.ndindex(q.shape))
    model.goal = pyo.Objective(expr=products + pyo.sum_product(problem.c, model.x, index=range(len(x))), sense=sense)
    for row, low, high in zip(a, lb, ub, strict=True):
        model.rows.add((low, sum(w * one for w, one in zip(row, x, strict=True)), high))
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def through_pyomo(problem):
    ending = pyo.SolverFactory("boxhull").solve(model := in_pyomo(problem), warmstart=True).solver.termination_condition
    assert ending in ("optimal", "infeasible")
    return [one.value for one in model.x.values()] if ending == "optimal" else None


def through_solve_qp(problem):
    (a, lb, ub), sign = rows_of(problem), 1 if problem.sense == "min" else -1
    equal = lb == ub
    rows = np.r_[a[~equal], -a[~equal]], np.r_[ub[~equal], -lb[~equal]], a[equal], lb[equal]
    return bh.solve_qp(2 * sign * problem.Q, sign * problem.c, *rows, problem.lb, problem.ub, initvals=problem.ub)


@pytest.mark.parametrize(
    ("through", "kind"),
    [
        *itertools.product([through_cvxpy, through_pyomo], ["mixed", "equalities", "labels", "often-infeasible"]),
        *itertools.product([through_solve_qp], ["nonconvex", "singular"]),
    ],
)
def test_against_the_oracle(through, kind):
    for seed in range(6):
        case = KINDS[kind](seed)
        x, optimum = through(case.problem), case.optimum()
        assert (x is None) == (optimum is None)
        if x is not None:
            assert_feasible(case.problem, x)
            assert case.problem.evaluate(x) == pytest.approx(float(optimum), rel=1e-4, abs=1e-6)


def test_solve_qp_beside_clarabel_without_bounds():
    rng = np.random.default_rng(0)
    root, g, a = rng.normal(size=(8, 6)), sp.csc_matrix(rng.normal(size=(5, 6))), sp.csc_matrix(np.ones((1, 6)))
    arguments = sp.csc_matrix(root.T @ root), 9 * rng.normal(size=6), g, rng.random(5), a, np.ones(1)
    assert bh.solve_qp(*arguments) == pytest.approx(qpsolvers.solve_qp(*arguments, solver="clarabel"), abs=1e-5)
    assert bh.solve_qp(*arguments, time_limit=0) is None


@pytest.mark.parametrize("constant", [20, 1000, 1e6, -1e9])
@pytest.mark.parametrize("sense", ["__le__", "__ge__", "__eq__"])
def test_constants_that_cancel_cut_off_no_integers(constant, sense):
    for total in range(1, 10):
        sign = -1 if sense == "__ge__" else 1

        def row(j, k, total=total):
            return getattr(0.1 * j + 0.1 * k + constant, sense)(constant + total / 10)

        x = cp.Variable(2, integer=True, bounds=[0, 9])
        assert cp.Problem(cp.Maximize(sign * cp.sum(x)), [row(*x)]).solve(method="boxhull") == sign * total
        model = pyo.ConcreteModel()
        model.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 9))
        model.goal = pyo.Objective(expr=-sign * (model.x[0] + model.x[1]))
        model.row = pyo.Constraint(expr=row(*model.x.values()))
        assert SolverFactory("boxhull").solve(model).incumbent_objective == -sign * total
        cqm, (j, k) = dimod.CQM(), (dimod.Integer(name, upper_bound=9) for name in "jk")
        cqm.set_objective(-sign * (j + k))
        cqm.add_constraint(row(j, k))
        found = BoxhullSampler().sample_cqm(cqm).first
        assert found.energy == -sign * total and (found.is_feasible or abs(constant) > 1e6)


def test_constants_that_cancel_leave_the_only_continuous_point():
    x = cp.Variable(2, bounds=[0, np.array([0.1, 0.2])])
    for constant in (1e3, 1e6, 1e9, 3e9):
        model = cp.Problem(cp.Minimize(x[0]), [cp.sum(x) + constant == constant + 0.3])
        assert model.solve(method="boxhull") == pytest.approx(0.1, abs=1e-9)


@pytest.mark.parametrize("values", [[-1, 1], [-0.5, 0.5, 1.5], [100.1, 100.2, 100.3], np.arange(-0.3, 0.1, 0.1)])
def test_cvxpy_levels_in_rows(values):
    rng, x = np.random.default_rng(0), cp.Variable(3)
    points = np.array(list(itertools.product(values, repeat=3)))
    for a, at in itertools.product(([0.1, 0.2, -0.3], [1, 1, 1]), (points[0], points[1], points[-1])):
        q, side = rng.normal(size=(3, 3)), round(a @ at, 6)
        for row, met in ((a @ x == side, abs(points @ a - side) < 1e-9), (a @ x <= side, points @ a < side + 1e-9)):
            model = cp.Problem(cp.Minimize(x @ (q @ x)), [cp.FiniteSet(x, values), row])
            best = min(point @ q @ point for point in points[met])
            assert model.solve(method="boxhull", gap=1e-9) == pytest.approx(best) == model.objective.value


def test_cvxpy_fits_and_norms_beside_clarabel():
    rng, x = np.random.default_rng(0), cp.Variable(4)
    residual = rng.normal(size=(6, 4)) @ x - rng.normal(size=6)
    for goal in (cp.norm(residual), cp.sum_squares(residual)):
        model = cp.Problem(cp.Minimize(goal), [x >= 0, cp.sum(x) == 1, cp.abs(x[0] - x[1]) <= 0.1])
        assert model.solve(method="boxhull") == pytest.approx(model.solve("CLARABEL"), rel=1e-4)


@pytest.mark.parametrize("build", [cp.norm, cp.sum])
@pytest.mark.parametrize(("goal", "worst"), [(cp.Minimize, np.inf), (cp.Maximize, -np.inf)])
def test_cvxpy_without_a_point(build, goal, worst, caplog):
    x = cp.Variable(4, boolean=True, value=[1, 1, 1, 1])
    model = cp.Problem(goal(build(x)), [WEIGHTS @ x == 12])
    assert model.solve(method="boxhull", time_limit=0, warm_start=True) == worst
    result = model.solver_stats.extra_stats["result"]
    assert (model.status, x.value, result.status, result.gap) == ("infeasible_inaccurate", None, "time_limit", np.inf)
    assert "may still be one" in caplog.text
    x.value = [0, 1, 1, 0]
    model.solve(method="boxhull", time_limit=0, warm_start=True)
    assert model.status in ("user_limit", "optimal") and x.value.tolist() == [0, 1, 1, 0]


def test_pyomo_without_a_point():
    model = in_pyomo(bh.Problem(-np.eye(4), integrality=1, constraints=(WEIGHTS, 12, 12)))
    for load in (True, False):
        results = pyo.SolverFactory("boxhull").solve(model, options={"time_limit": 0}, load_solutions=load)
        assert (results.solver.termination_condition, len(results.solution)) == ("maxTimeLimit", 0)
        assert results.problem.lower_bound <= -2 and model.x[0].value is None and not model.dual
    with pytest.raises(NoOptimalSolutionError):
        SolverFactory("boxhull").solve(model, time_limit=0)
    results = SolverFactory("boxhull").solve(model, time_limit=0, raise_exception_on_nonoptimal_result=False)
    assert (results.solution_status.name, results.incumbent_objective) == ("noSolution", None)
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_vars()


def multipliers_of(problem):
    SolverFactory("boxhull").solve(model := in_pyomo(problem), rel_gap=1e-9)
    x, rc = np.array([(one.value, model.rc[one]) for one in model.x.values()]).T
    return x, np.array([model.dual[row] for row in model.rows.values()]), rc


@pytest.mark.parametrize("seed", range(8))
def test_pyomos_duals_against_finite_differences(seed):
    rng, h = np.random.default_rng(seed), 1e-5
    a = np.r_[rng.normal(size=(3, 5)), [[0, 0, 0, -2, 0]]] * 10.0 ** rng.integers(-3, 4, (4, 1))
    level, unit = a @ [1, 0.5, 0.5, 0.5, 0.5], abs(a).max(axis=1)
    lb, ub = level - unit * [0, 0.1, np.inf, 0.3], level + unit * [0, 0.1, 0.1, 0.3]
    problem = bh.Problem(rng.normal(size=(5, 5)), rng.normal(size=5), sense=["min", "max"][seed % 2])
    problem = problem.replace(integrality=[1, 0, 0, 0, 0])
    model = in_pyomo(problem)
    for row, low, high in zip(a, lb, ub, strict=True):
        model.rows.add((low, sum(w * one for w, one in zip(row, model.x.values(), strict=True)), high))
    SolverFactory("boxhull").solve(model, rel_gap=1e-9)
    on = model.x[0].value

    def optimum(step):
        """With the integer held, and the rows' sides and the bounds moved."""
        box = {"lb": np.r_[on, 0, 0, 0, 0] + step[4:], "ub": np.r_[on, 1, 1, 1, 1] + step[4:], "integrality": 0}
        return bh.solve(problem.replace(**box, constraints=(a, lb + step[:4], ub + step[:4])), gap=1e-9).objective

    rates = [(optimum(step) - optimum(-step)) / (2 * h) for step in h * np.diag(np.r_[unit, np.ones(5)])]
    found = [*map(model.dual.get, model.rows.values()), *map(model.rc.get, model.x.values())]
    assert found * np.r_[unit, np.ones(5)] == pytest.approx(rates, abs=1e-3)


@pytest.mark.parametrize("kind", ["degenerate", "dependent", "big-m"])
def test_pyomos_duals_meet_the_kkt_conditions_where_they_are_not_unique(kind):
    for seed in range(6):
        if (case := KINDS[kind](seed)).optimum() is None:
            continue
        problem, (a, lb, ub) = case.problem, rows_of(case.problem)
        (x, y, rc), sign, loose = multipliers_of(problem), 1 if problem.sense == "min" else -1, ~problem.integrality
        assert y @ a + rc == pytest.approx(2 * problem.Q @ x + problem.c, rel=1e-9, abs=1e-3 * (kind == "big-m") + 1e-9)
        for price, level, low, high in ((y, a @ x, lb, ub), (rc * loose, x, problem.lb, problem.ub)):
            assert (abs(level - np.where(sign * price > 0, low, high))[abs(price) > 1e-6] < 1e-6).all()


def test_constrained_models_against_dimods_enumeration():
    for seed in range(25):
        rng, cqm = np.random.default_rng(seed), dimod.CQM()
        x = [*dimod.Spins("stu"), *dimod.Binaries("abc"), dimod.Integer("k", lower_bound=-1, upper_bound=2)]
        cqm.add_discrete(sum(x[3:6]) == 1)
        cqm.set_objective(sum(rng.normal() * u * v + rng.normal() * u for u in x for v in x))
        for k in range(3):
            body = sum(rng.choice([-2, -1, 1, 2]) / 10 * x[i] for i in rng.choice(range(1, 7), 3 - k // 2 * 2, False))
            cqm.add_constraint(body + 0.1, rng.choice(["<=", ">=", "=="][: 3 - k // 2]), rng.integers(3) / 10)
        found, best = BoxhullSampler().sample_cqm(cqm), dimod.ExactCQMSolver().sample_cqm(cqm)
        energies = best.record.energy[best.record.is_feasible]
        assert found.record.energy.tolist() == pytest.approx(sorted(energies)[:1]) and found.record.is_feasible.all()
        assert found.info["status"] == ("optimal" if len(energies) else "infeasible")
        assert all(cqm.check_feasible(sample) and abs(sample["t"]) == 1 for sample in found.samples())
        assert not len(energies) or found.info["bound"] == pytest.approx(min(energies))


def test_a_row_holds_no_spin_between_its_values():
    cqm, (s, t, u) = dimod.CQM(), dimod.Spins("stu")
    cqm.set_objective(s + t + u)
    cqm.add_constraint(0.1 * s + 0.2 * t - 0.3 * u == 0)
    assert BoxhullSampler().sample_cqm(cqm).first.energy == -3
    cqm.add_constraint(s + t + u == 0)
    found = BoxhullSampler().sample_cqm(cqm)
    assert (len(found), found.info["status"]) == (0, "infeasible")


def test_dimods_default_bounds_and_real_variables():
    cqm, r, k, s = dimod.CQM(), dimod.Real("r"), dimod.Integer("k"), dimod.Spin("s")
    cqm.set_objective(-3 * r - k * k + s * k)
    cqm.add_constraint(r + 2 * k + s <= 6.5)
    found = BoxhullSampler().sample_cqm(cqm)
    assert (found.first.sample, found.first.is_feasible) == ({"r": pytest.approx(7.5), "k": 0, "s": -1}, True)
    assert found.info["status"] == "optimal"


def test_dimods_states_and_starts_with_rows():
    cqm, spins = dimod.CQM(), list(dimod.Spins("abcd"))
    cqm.set_objective(spins[0] * spins[1] + spins[2])
    cqm.add_constraint(sum(w * s for w, s in zip(WEIGHTS, spins, strict=True)) == 0, label="even")
    broken, met = dict(zip("abcd", [1, -1, -1, -1], strict=True)), dict(zip("abcd", [-1, 1, 1, -1], strict=True))
    for keywords in ({}, {"initial_states": broken}):
        found = BoxhullSampler().sample_cqm(cqm, time_limit=0, **keywords)
        assert (len(found), found.info["status"], found.info["gap"]) == (0, "time_limit", np.inf)
        assert found.info["bound"] <= -2 and len(found.record.is_feasible) == 0
        assert BoxhullSampler().sample_cqm(cqm, **keywords).first.energy == -2
    for keywords in ({"initial_states": [broken, met]}, {"start": met}):
        assert BoxhullSampler().sample_cqm(cqm, time_limit=0, **keywords).first.sample == met
    with pytest.raises(bh.InputError, match="row even"):
        BoxhullSampler().sample_cqm(cqm, start=broken)


def test_discrete_models_against_dimods_enumeration():
    for seed in range(10):
        rng, dqm = np.random.default_rng(seed), dimod.DiscreteQuadraticModel()
        for label in ("z", 0, ("a", 1), "b", "c"):
            dqm.add_variable(count := int(rng.integers(1, 5)), label)
            dqm.set_linear(label, rng.normal(size=count))
        for u, v in itertools.combinations(dqm.variables, 2):
            dqm.set_quadratic(u, v, rng.normal(size=(dqm.num_cases(u), dqm.num_cases(v))) * rng.integers(2))
        dqm.offset = 3
        found, best = BoxhullSampler().sample_dqm(dqm), dimod.ExactDQMSolver().sample_dqm(dqm)
        assert (found.first.sample, found.vartype, found.info["status"]) == (best.first.sample, best.vartype, "optimal")
        assert found.first.energy == best.first.energy == pytest.approx(found.info["bound"])
    for keyword in ("initial_states", "start"):
        with mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve:
            BoxhullSampler().sample_dqm(dqm, **{keyword: best.first.sample})
        assert solve.call_args.args[0].evaluate(solve.call_args.kwargs["start"]) == pytest.approx(best.first.energy)
        with pytest.raises(bh.InputError, match="z has no case 9"):
            BoxhullSampler().sample_dqm(dqm, **{keyword: {**best.first.sample, "z": 9}})
    assert len(BoxhullSampler().sample_dqm(dqm, time_limit=0)) == 1


def test_discrete_models_that_are_empty_or_have_named_cases():
    assert BoxhullSampler().sample_dqm(dimod.DiscreteQuadraticModel()).first.energy == 0
    dqm = dimod.CaseLabelDQM()
    dqm.add_variable(["red", "green"], "colour", shared_labels=True)
    dqm.set_linear_case("colour", "green", -1)
    assert dqm.map_sample(BoxhullSampler().sample_dqm(dqm).first.sample) == {"colour": "green"}

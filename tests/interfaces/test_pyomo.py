from unittest import mock

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import boxhull as bh
import boxhull.interfaces.pyomo
from boxhull.interfaces.pyomo import to_problem


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x, model.on = pyo.Var([1, 2], bounds=(0, 4)), pyo.Var(domain=pyo.Binary)
    model.held, model.price = pyo.Var(initialize=2), pyo.Param(initialize=3, mutable=True)
    model.held.fix()
    x = model.x
    model.goal = pyo.Objective(
        expr=model.price * x[1] * model.on - x[1] ** 2 + model.held * x[2] ** 2 + 7, sense=pyo.maximize
    )
    model.cap = pyo.Constraint(expr=2 * x[2] + model.held <= 4)
    return model


def test_the_classic_interface(model):
    solver = pyo.SolverFactory("boxhull")
    assert solver.available()
    results = solver.solve(model, options={"gap": 1e-8}, timelimit=100)
    assert pyo.check_optimal_termination(results) and results.problem.upper_bound == pytest.approx(11.25)
    assert (model.x[1].value, model.x[2].value, model.on.value) == (1.5, 1, 1)
    model.price = 4
    results = solver.solve(model, load_solutions=False)
    assert model.x[1].value == 1.5
    model.solutions.load_from(results)
    assert model.x[1].value == 2


def test_the_new_interface(model):
    assert SolverFactory("boxhull").solve(model, rel_gap=1e-8).incumbent_objective == 11.25


def test_infeasible(model):
    model.floor = pyo.Constraint(expr=model.x[2] >= 3)
    assert pyo.SolverFactory("boxhull").solve(model).solver.termination_condition == "infeasible"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.add_component("total", pyo.Constraint(expr=m.x[1] + m.x[2] <= 1)), "rows total"),
        (lambda m: m.add_component("disc", pyo.Constraint(expr=m.x[1] ** 2 <= 1)), "disc is not linear"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.x, sos=1)), "one is a SOSConstraint"),
        (lambda m: m.goal.set_value(pyo.sin(m.x[1])), r"sin\(x\[1\]\)"),
        (lambda m: m.goal.deactivate(), "one active objective"),
    ],
)
def test_refusals_name_the_culprit(model, change, cause):
    change(model)
    with pytest.raises(bh.InputError, match=cause):
        pyo.SolverFactory("boxhull").solve(model)


def test_fixed_values_that_agree_to_rounding_are_feasible():
    model = pyo.ConcreteModel()
    model.x, model.fixed = pyo.Var(bounds=(0, 1)), pyo.Var([0.1, 0.2, 0.3])
    for value in model.fixed:
        model.fixed[value].fix(value)
    a, b, c = model.fixed.values()
    model.goal = pyo.Objective(expr=model.x**2 - model.x)
    model.rows = pyo.ConstraintList()
    for row in (a + b == 0.3, a + b == c, 3 * a - c == 0, model.x + a + b <= c):
        model.rows.add(row)
    assert bh.solve(to_problem(model), absolute_gap=0).x.tolist() == [0]
    assert (
        pyo.SolverFactory("boxhull").solve(model, options={"absolute_gap": 1}).solver.termination_condition == "optimal"
    )
    model.rows.add(a + b == 0.3 + 1e-12)
    assert bh.solve(to_problem(model)).status == "infeasible"


def test_abs_gap_is_passed_on(model):
    assert SolverFactory("boxhull").solve(model, abs_gap=0.5).solution_status.name == "optimal"
    with mock.patch("boxhull.interfaces.pyomo.solve", wraps=bh.solve) as solve:
        SolverFactory("boxhull").solve(model, abs_gap=0.5)
    assert solve.call_args.kwargs["absolute_gap"] == 0.5

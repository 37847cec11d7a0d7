import io
import logging
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import dae, gdp, mpec, network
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


def add_arc(model):
    model.source, model.sink = (network.Port(initialize={"flow": model.x[k]}) for k in (1, 2))
    model.pipe = network.Arc(source=model.source, destination=model.sink)


def add_logic(model):
    model.truth = pyo.BooleanVar()
    model.rule = pyo.LogicalConstraint(expr=~model.truth)


def add_derivative(model):
    model.time = dae.ContinuousSet(bounds=(0, 1))
    model.level = pyo.Var(model.time)
    model.rate = dae.DerivativeVar(model.level)


def add_blank_parameter(model):
    model.blank = pyo.Param(mutable=True)
    return model.blank


def add_suffix(model, name, direction=pyo.Suffix.IMPORT):
    model.add_component(name, pyo.Suffix(direction=direction))
    return model.component(name)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.add_component("total", pyo.Constraint(expr=m.x[1] * m.x[2] <= 1)), "total is not linear"),
        (lambda m: m.add_component("disc", pyo.Constraint(expr=m.x[1] ** 2 <= 1)), "disc is not linear"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.x, sos=1)), "one is a SOSConstraint"),
        (lambda m: m.goal.set_value(pyo.sin(m.x[1])), r"sin\(x\[1\]\)"),
        (lambda m: m.goal.deactivate(), "one active objective"),
        (lambda m: m.add_component("maybe", gdp.Disjunct()), "maybe is a Disjunct"),
        (
            lambda m: m.add_component("either", gdp.Disjunction(expr=[[m.x[1] <= 1], [m.x[1] >= 2]])),
            "either.* Disjunct",
        ),
        (lambda m: add_arc(m), "pipe is an Arc"),
        (lambda m: m.add_component("pair", mpec.Complementarity(expr=(m.x[1] >= 0, m.x[2] >= 0))), "Complementarity"),
        (lambda m: add_logic(m), "rule is a LogicalConstraint"),
        (lambda m: add_derivative(m), "rate is a DerivativeVar"),
        (lambda m: add_suffix(m, "sosno", pyo.Suffix.EXPORT).set_value(m.x[1], 1), "suffix sosno"),
        (lambda m: setattr(m.on, "domain", pyo.RangeSet(0, 4, 2)), "domain of on"),
        (lambda m: m.held.set_value(None), "objective goal cannot be evaluated.*held"),
        (lambda m: m.x[1].setub(add_blank_parameter(m)), r"variable x\[1\] cannot be evaluated"),
        (lambda m: m.cap.set_value(m.x[1] / (m.held - 2) <= 1), "constraint cap cannot be evaluated"),
        (lambda m: m.cap.set_value((m.x[1], m.x[2], m.on)), "constraint cap cannot be evaluated"),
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
    with mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve:
        SolverFactory("boxhull").solve(model, abs_gap=0.5)
    assert solve.call_args.kwargs["absolute_gap"] == 0.5


def test_what_is_deactivated_or_transformed_is_no_obstacle(model):
    model.maybe = gdp.Disjunct()
    model.maybe.deactivate()
    model.spare = pyo.Block()
    model.spare.one = pyo.SOSConstraint(var=model.x, sos=1)
    model.spare.deactivate()
    add_arc(model)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    assert to_problem(model).constraints.names == ("pipe_expanded.flow_equality",)


def test_other_kinds_of_model():
    with pytest.raises(bh.InputError, match="create_instance"):
        to_problem(pyo.AbstractModel())
    block = pmo.block()
    block.k = pmo.variable(domain_type=pmo.IntegerSet, lb=0, ub=9)
    block.cap, block.goal = pmo.constraint(block.k <= 7.5), pmo.objective(block.k - block.k**2)
    block.dual, block.rc = pmo.suffix(direction=pmo.suffix.IMPORT), pmo.suffix(direction=pmo.suffix.IMPORT)
    pyo.SolverFactory("boxhull").solve(block)
    assert (block.k.value, block.dual[block.cap], block.rc[block.k]) == (7, 0, -13)
    block.one = pmo.sos1([block.k])
    with pytest.raises(bh.InputError, match="one is"):
        to_problem(block)


@pytest.mark.parametrize(
    ("domain", "expected"),
    [
        (pyo.NonPositiveReals, (-np.inf, 0, False)),
        (pyo.PercentFraction, (0, 1, False)),
        (pyo.PositiveIntegers, (1, np.inf, True)),
        (pyo.NegativeIntegers, (-np.inf, -1, True)),
        (pyo.Boolean, (0, 1, True)),
        (pyo.RangeSet(2, 5), (2, 5, True)),
    ],
)
def test_domains(domain, expected):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain)
    model.goal = pyo.Objective(expr=model.x)
    problem = to_problem(model)
    assert (problem.lb[0], problem.ub[0], problem.integrality[0]) == expected


def random_tree(rng, model, degree, depth):
    def sub(degree):
        return random_tree(rng, model, degree, depth - 1)

    def named(expression):
        model.add_component(f"e{len(model.component_map())}", component := pyo.Expression(expr=expression))
        return component

    if degree == 0:
        return [rng.normal(), model.price, model.held, pyo.exp(model.held), abs(model.price - 9)][rng.integers(5)]
    if depth <= 0 and degree == 1:
        return model.x[rng.integers(4)]
    builds = [lambda: sub(1) * sub(1), lambda: sub(1) ** 2, lambda: sub(1) ** model.held] * (degree - 1)
    if depth > 0:
        builds += [
            lambda: sub(degree) - sub(1) + sub(0),
            lambda: -sub(degree) * sub(0),
            lambda: sub(degree) / sub(0),
            lambda: sub(degree) ** 1 + 0 * sub(1),
            lambda: named(sub(degree)),
            lambda: pyo.quicksum(sub(degree) for _ in range(3)),
            lambda: pyo.Expr_if(model.price >= rng.integers(6), sub(degree), sub(1)),
        ]
    return builds[rng.integers(len(builds))]()


def test_random_trees_have_the_value_that_pyomo_gives():
    for seed in range(150):
        rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
        model.x, model.held = pyo.Var(range(4), initialize=dict(enumerate(rng.normal(size=4)))), pyo.Var()
        model.price = pyo.Param(initialize=3.3, mutable=True)
        model.held.fix(2)
        model.goal = pyo.Objective(expr=random_tree(rng, model, 2, 4))
        at = {variable.name: variable.value for variable in model.x.values()}
        assert to_problem(model).evaluate(at) == pytest.approx(model.goal(), rel=1e-9, abs=1e-9)


def test_a_variable_whose_coefficient_is_zero_gets_a_value(model):
    model.idle, model.unused = pyo.Var([1, 2], bounds=(2, 3)), pyo.Var()
    model.goal.expr += (model.price - 3) * model.idle[1]
    model.slack = pyo.Constraint(expr=(model.held - 2) * model.idle[2] <= 1)
    pyo.SolverFactory("boxhull").solve(model)
    assert model.goal() == 11.25 and model.slack() == 0 and model.unused.value is None


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_a_warm_start_and_the_log(model, factory, tmp_path, caplog):
    model.x[1].value, model.x[2].value, stream, solver = 3, 4, io.StringIO(), factory("boxhull")
    with mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve, caplog.at_level(logging.INFO):
        solver.solve(model, warmstart=True, logfile=tmp_path / "log", tee=[stream, logging.getLogger("own")])
        start = dict(zip(solve.call_args.args[0].names, solve.call_args.kwargs["start"], strict=True))
        solver.solve(model)
    assert start == {"x[1]": 3, "x[2]": 1, "on": 0} and "start" not in solve.call_args.kwargs
    assert (tmp_path / "log").read_text() == stream.getvalue() and stream.getvalue().count("objective  11.25") == 1
    assert "objective  11.25" in caplog.text
    for keywords, cause in (({"logfile": tmp_path}, "cannot be written"), ({"mipgap": 1}, "mipgap")):
        with pytest.raises(bh.InputError, match=cause):
            solver.solve(model, **keywords)


def test_the_classic_keywords(model, capsys, caplog):
    solver = pyo.SolverFactory("boxhull", options={"seed": 5})
    solver.options["gap"] = 0.01
    with mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve:
        solver.solve(model, True, report_timing=True, keepfiles=True, options={"threads": 1}, timelimit=50)
        first = solve.call_args.kwargs
        solver.solve(model, symbolic_solver_labels=True)
    assert 0 < first.pop("time_limit") < 50 and first == {"seed": 5, "gap": 0.01, "threads": 1}
    assert solve.call_args.kwargs == {"seed": 5, "gap": 0.01}
    shown = capsys.readouterr().out
    assert shown.count("translate") == shown.count("objective") == 1 and "keepfiles has no effect" in caplog.text
    with pytest.raises(bh.InputError, match="suffixes asks for dual"):
        solver.solve(model, suffixes=["dual"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_duals_and_reduced_costs_are_the_rates_of_change(factory, sign, caplog):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(1, 2))
    model.goal = pyo.Objective(expr=sign * ((model.x - 5) ** 2 + model.x * model.y), sense=sign)
    model.loose, model.cap = pyo.Constraint(expr=model.x <= 3), pyo.Constraint(expr=-2 * model.x >= -4)
    dual, rc, slack = (add_suffix(model, name) for name in ("dual", "rc", "slack"))
    dual[model.loose] = slack[model.cap] = 99
    add_suffix(model, "priority", pyo.Suffix.EXPORT)[model.x] = 1
    factory("boxhull").solve(model)
    assert (dual[model.loose], dual[model.cap], rc[model.x], rc[model.y]) == (0, 2.5 * sign, 0, 2 * sign)
    assert not slack and caplog.text.count("suffix slack") == caplog.text.count("suffix priority") == 1
    model.floor = pyo.Constraint(expr=model.x >= 9)
    factory("boxhull").solve(model, raise_exception_on_nonoptimal_result=False)
    assert not dual and not rc


def test_duals_can_be_loaded_later(model):
    add_suffix(model, "dual")
    results = pyo.SolverFactory("boxhull").solve(model, load_solutions=False, suffixes=["dual"])
    assert not model.dual
    model.solutions.load_from(results)
    assert model.dual[model.cap] == 2

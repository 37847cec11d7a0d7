import inspect
import itertools
import sys
from unittest import mock

import cvxpy as cp
import numpy as np
import pytest

import boxhull as bh
from boxhull.interfaces.cvxpy import to_problem
from tests.interfaces.cvxpy_trees import VERSION, Trees, real
from tests.oracle import enumerate_faces

RNG = np.random.default_rng(0)
A, M, V = RNG.normal(size=(3, 3)), RNG.normal(size=(2, 3)), RNG.normal(size=3)
EXPRESSIONS = [
    lambda x, y, s: cp.quad_form(x, A + A.T) + V @ x + 4,
    lambda x, y, s: x @ (A @ x) - s * x[1] / 2,
    lambda x, y, s: cp.sum_squares(M @ x - 1) - 3 * cp.sum(cp.square(y - M)),
    lambda x, y, s: cp.sum(cp.multiply(M, cp.multiply(y, y[::-1] + s))),
    lambda x, y, s: cp.trace(y.T @ y @ A) + cp.sum(y @ x),
    lambda x, y, s: V @ cp.diag(cp.outer(x, x + 1)) - cp.norm(x - V) ** 2,
    lambda x, y, s: cp.hstack([x, s])[[0, 3]] @ cp.sum(y, axis=1) - (x[0] - s) ** 2,
    lambda x, y, s: cp.quad_over_lin(cp.cumsum(x), 2) + cp.vec(y, "C")[1:4] @ cp.multiply(V, x),
]


@pytest.mark.parametrize("build", EXPRESSIONS)
def test_the_objective_is_the_same_function(build):
    expression = build(cp.Variable(3), cp.Variable((2, 3)), cp.Variable())
    model = cp.Problem(cp.Minimize(expression))
    problem = to_problem(model)
    for _ in range(3):
        for variable in model.variables():
            variable.value = RNG.normal(size=variable.shape)
        point = np.concatenate([np.ravel(variable.value, "F") for variable in model.variables()])
        assert problem.evaluate(point) == pytest.approx(float(np.sum(expression.value)))


def check_random_tree(seed):
    trees = Trees(seed)
    shape = trees.shape()
    expression = real(cp.sum(cp.multiply(trees.numbers(shape), trees.tree(shape, 2, 4))))
    model, point = cp.Problem(cp.Minimize(expression)), []
    for variable in model.variables():
        parts = [trees.rng.normal(size=variable.shape) for _ in range(1 + variable.is_complex())]
        variable.value = parts[0] + 1j * parts[1] if variable.is_complex() else parts[0]
        point += np.concatenate([np.ravel(part, "F") for part in parts]).tolist()
    problem = to_problem(model)
    size = abs(problem.Q).sum() + abs(problem.c).sum() + abs(problem.constant)
    assert problem.evaluate(point) == pytest.approx(np.real(expression.value).item(), rel=0, abs=1e-12 * (1 + size))


@pytest.mark.parametrize("batch", range(4))
def test_random_trees_have_the_value_that_cvxpy_gives(batch):
    for seed in range(40 * batch, 40 * batch + 40):
        check_random_tree(seed)


@pytest.mark.filterwarnings("ignore:Objective contains too many")
def test_a_deep_shared_graph_is_not_walked_by_recursion():
    u, state, cost, limit = cp.Variable(100, bounds=[-1, 1]), V, 0, sys.getrecursionlimit()
    for k in range(u.size):
        state = A / 3 @ state + M[0] * u[k]
        cost += cp.sum_squares(state)
    model = cp.Problem(cp.Minimize(cost))
    sys.setrecursionlimit(len(inspect.stack(0)) + 100)
    try:
        problem = to_problem(model)
    finally:
        sys.setrecursionlimit(limit)
    model.solve(method="boxhull", gap=1e-9)
    state, total = V, 0
    for value in u.value:
        state = A / 3 @ state + M[0] * value
        total += state @ state
    assert (model.status, model.value) == ("optimal", pytest.approx(total)) and problem.evaluate(u.value) == model.value


def test_an_expression_with_very_many_paths():
    x = cp.Variable(bounds=[1, 2])
    model, doubled = cp.Problem(cp.Minimize(x)), x
    for _ in range(80):
        doubled = -(doubled + doubled) / 2
    model.objective.args[0] = doubled  # since cvxpy's constructor would follow every path
    assert model.solve(method="boxhull") == 1
    model.objective.args[0] = doubled / x
    with pytest.raises(bh.InputError, match=r"DivExpression\(…\) is not quadratic"):
        model.solve(method="boxhull")


def test_bounds_types_and_parameters():
    x, on, count = cp.Variable((2, 2), bounds=[-1, 2]), cp.Variable(boolean=True), cp.Variable(integer=True)
    weight = cp.Parameter(nonneg=True)
    objective = weight * x[0, 1] * on - cp.square(count - 2.4 - x[1, 0]) + x[0, 0] * x[1, 1]
    model = cp.Problem(cp.Maximize(objective), [cp.abs(count) <= 5, 2 * x[1, :] <= [1, 3], x[1, 0] >= 0])
    for weight.value in (1, 3):
        assert model.solve(method="boxhull", gap=1e-8) == pytest.approx(2 * weight.value + 3 - 0.01)
    assert model.status == "optimal" and (on.value, count.value) == (1, 3)
    assert x.value == pytest.approx(np.array([[2, 2], [0.5, 1.5]]))
    assert model.value == pytest.approx(enumerate_faces(to_problem(model))[0])


def test_some_entries_may_be_integers():
    x = cp.Variable((2, 2), integer=[(0,), (1,)])
    cp.Problem(cp.Minimize(cp.sum_squares(x - 0.4))).solve(method="boxhull")
    assert x.value == pytest.approx(np.array([[0.4, 0], [0.4, 0.4]]))


def test_statuses():
    x = cp.Variable(nonneg=True)
    for constraints, status in (([], "unbounded"), ([x <= -1], "infeasible")):
        (model := cp.Problem(cp.Minimize(-(x**2)), constraints)).solve(method="boxhull")
        assert (model.status, x.value) == (status, None)


X = cp.Variable(2, name="x", bounds=[0, 1])


@pytest.mark.parametrize(
    ("objective", "constraints", "cause"),
    [
        (cp.exp(X[0]), [], r"exp\(x\[0\]\)"),
        (X[0] * X[1] * X[0], [], "not quadratic"),
        (X[0] ** 3, [], "not quadratic"),
        (X[0] / X[1], [], "not quadratic"),
        (X[0], [cp.sum(X) >= 1, cp.sum_squares(X) <= 1], r"constraint .*x.* <= 1.* is not linear"),
        (X[0], [cp.norm(X) <= 1], "constraint .* is not linear"),
        (X[0] * cp.Parameter(name="price"), [], "price"),
        (cp.trace(cp.Variable((2, 2), name="S", PSD=True)), [], "S is declared PSD"),
        *[
            (cp.trace(cp.Variable((2, 2), name="S", **{kind: True})), [], f"S is declared {kind}")
            for kind in ("symmetric", "diag", "NSD")
        ],
        (cp.sum(cp.Variable((2, 2), sparsity=([0], [1]))), [], "declared sparsity"),
        (cp.sum(cp.Variable(3, integer=[0, 2])), [], "integer= of the variable"),
        (cp.norm(X) + X[0], [], "Pnorm.* is not quadratic"),
        (cp.norm(X, 1), [], "norm1"),
        (cp.max(X), [], "max"),
        (X[0] / 0, [], "divides by zero"),
        (cp.quad_over_lin(X, -1), [], "must be positive"),
        (cp.transforms.indicator([X >= 0]), [], "indicator"),
        (X[0], [cp.SOC(X[0], X)], "kind SOC"),
        (X[0], [cp.diag(X) >> 0], "kind PSD"),
        (X[0], [cp.ExpCone(X[0], X[1], X[1])], "kind ExpCone"),
        (X[0], [cp.abs(X) >= 0.5], "not linear"),
        (X[0], [cp.square(X) >= 0.5], "not linear"),
        (X[0], [X[0] * X[1] == 0], "not linear"),
        (X[0], [cp.square(X[0]) == X[1]], "not linear"),
        (X[0], [cp.FiniteSet(X, [0, 0.1, 1])], r"values of x\[0\] are not evenly spaced"),
        (X[0], [cp.FiniteSet(cp.sum(X), [0, 1])], "one variable in each entry"),
    ],
)
def test_refusals_name_the_culprit(objective, constraints, cause):
    with pytest.raises(bh.InputError, match=cause):
        cp.Problem(cp.Minimize(objective), constraints).solve(method="boxhull")


def test_constants_that_agree_to_rounding_are_feasible():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x + 0.1 + 0.2 <= 0.3, cp.Constant(0.1 + 0.2) == 0.3])
    assert problem.solve(method="boxhull") == 0 and problem.status == "optimal"


def solved(objective, constraints=(), **keywords):
    model = cp.Problem(objective, list(constraints))
    model.solve(method="boxhull", **keywords)
    return model


@pytest.mark.parametrize(
    ("build", "lb", "ub"),
    [
        (lambda x: cp.norm(x, "inf") <= np.array([1, 2]), [-1, -1], [1, 1]),
        (lambda x: cp.abs(x) <= np.array([1, 2]), [-1, -2], [1, 2]),
        (lambda x: cp.abs(x[0] - 1) <= np.array([3, 2]), [-1, -9], [3, 9]),
        (lambda x: 2 * cp.max(cp.abs(x)) <= 4, [-2, -2], [2, 2]),
        (lambda x: cp.norm(cp.vstack([x, 2 * x]), "inf", axis=0) <= np.array([2, 4]), [-1, -2], [1, 2]),
        (lambda x: cp.min(x) >= 1, [1, 1], [9, 9]),
        (lambda x: cp.maximum(x, -x[0]) <= np.array([2, 3]), [-2, -9], [2, 3]),
        (lambda x: cp.square(x - 1) <= np.array([4, np.inf]), [-1, -9], [3, 9]),
        (lambda x: cp.NonNeg(x - 1), [1, 1], [9, 9]),
        (lambda x: cp.Zero(x[1] - 1), [-9, 1], [9, 1]),
        (lambda x: x <= np.array([np.inf, 2]), [-9, -9], [9, 2]),
        (lambda x: x[0] + 1j * x[1] == 2 + 3j, [2, 3], [2, 3]),
    ],
)
def test_constraints_that_are_bounds(build, lb, ub):
    x = cp.Variable(2, bounds=[-9, 9])
    problem = to_problem(cp.Problem(cp.Minimize(cp.sum(x)), [build(x)]))
    assert (problem.lb.tolist(), problem.ub.tolist(), problem.constraints) == (lb, ub, None)


def test_linear_rows_are_kept_by_to_problem():
    rows = to_problem(cp.Problem(cp.Minimize(X[0]), [cp.abs(X[0]) <= X[1] + 2, X[0] - 3 * X[1] == 1])).constraints
    assert rows.A.toarray().tolist() == [[1, -1], [-1, -1], [1, -3]]
    assert (rows.lb.tolist(), rows.ub.tolist()) == ([-np.inf, -np.inf, 1], [2, 2, 1])


@pytest.mark.parametrize(
    "attribute", [{"nonneg": 0}, {"nonneg": np.False_}, {"integer": []}, {"boolean": ()}, {"PSD": 0}]
)
def test_a_false_attribute_is_false(attribute):
    x = cp.Variable(2, **attribute)
    solved(cp.Minimize(cp.sum_squares(x + 0.5)))
    assert x.value == pytest.approx([-0.5, -0.5])


def test_parameters_in_bounds_are_read_at_each_solve():
    if VERSION < (1, 9):
        pytest.skip("this cvxpy has only numbers for bounds")
    top = cp.Parameter(name="top")
    model = cp.Problem(cp.Maximize(cp.Variable(bounds=[0, 2 * top])))
    with pytest.raises(bh.InputError, match="top has no value"):
        model.solve(method="boxhull")
    for top.value in (1, 4):
        assert model.solve(method="boxhull") == 2 * top.value


@pytest.mark.parametrize(
    ("build", "values"),
    [
        (lambda x: [cp.square(x) == 1], [-1, 1]),
        (lambda x: [cp.square(x) == x], [0, 1]),
        (lambda x: [cp.multiply(x, 1 - x) == 0], [0, 1]),
        (lambda x: [cp.multiply(x - 0.25, x - 3) == 0], [0.25, 3]),
        (lambda x: [cp.square(x) == 1, x >= 0], [1]),
        (lambda x: [cp.square(x) == 1, cp.square(x) == x], [1]),
        (lambda x: [cp.square(x - 0.3) == 0], [0.3]),
        (lambda x: [cp.FiniteSet(2 * x, [3, -1, 1])], [-0.5, 0.5, 1.5]),
    ],
)
def test_variables_with_a_few_values(build, values):
    x = cp.Variable(3)
    for sense, best in ((cp.Minimize, min), (cp.Maximize, max)):
        model = solved(sense(x @ (A @ x) + V @ x), build(x), gap=1e-9, warm_start=True)
        point = best(map(np.array, itertools.product(values, repeat=3)), key=lambda at: at @ A @ at + V @ at)
        assert (model.status, x.value.tolist()) == ("optimal", point.tolist())
        assert model.value == pytest.approx(model.objective.value) == bh.solve(to_problem(model), gap=1e-9).objective


def test_two_values_far_from_zero_or_none():
    x = cp.Variable()
    assert solved(cp.Maximize(x - 1e9), [cp.square(x - 1e9) == 1]).value == 1
    for constraints in ([cp.square(x) == -1], [cp.square(x) <= -1], [cp.square(x) == 1, x >= 2]):
        assert solved(cp.Maximize(x), constraints).status == "infeasible"
    assert solved(cp.Maximize(k := cp.Variable(integer=True)), [cp.square(k) == 2]).status == "infeasible"


def test_rows_on_spins_count_their_levels():
    s = cp.Variable(2, name="s")
    problem = to_problem(cp.Problem(cp.Minimize(s[0]), [cp.square(s) == 1, s[0] + 2 * s[1] <= 1]))
    assert problem.names == ("s[0].level", "s[1].level")
    assert (problem.constraints.A.toarray().tolist(), problem.constraints.ub.tolist()) == ([[2, 4]], [4])


@pytest.mark.skipif(not hasattr(cp, "logic"), reason="this cvxpy has no logic atoms")
def test_logic():
    a, b = cp.Variable(boolean=True), cp.Variable(boolean=True)
    expression = cp.logic.And(a, cp.logic.Not(b)) + 2 * cp.logic.Or(a, b) + 4 * cp.logic.Xor(a, b)
    problem = to_problem(cp.Problem(cp.Minimize(expression)))
    for a.value, b.value in itertools.product([0, 1], repeat=2):
        assert problem.evaluate([a.value, b.value]) == expression.value


def test_complex_data_and_variables():
    a, b = M.T + 1j * A[:, :2], V + 1j * A[0]
    x, z = cp.Variable(2), cp.Variable(2, complex=True)
    solved(cp.Minimize(cp.sum_squares(a @ x - b) + cp.sum(cp.abs(a @ z - b) ** 2)))
    assert x.value == pytest.approx(np.linalg.lstsq(np.r_[a.real, a.imag], np.r_[b.real, b.imag])[0])
    assert z.value == pytest.approx(np.linalg.lstsq(a, b)[0])
    w = cp.Variable(imag=True)
    assert solved(cp.Minimize(cp.abs(w - 3 - 4j)), warm_start=True).value == 3 and w.value == pytest.approx(4j)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_a_norm_as_the_whole_objective(scale):
    x, target, seen = cp.Variable(2, bounds=[-scale, scale]), scale * np.array([4, 5]), []
    for objective, value in (
        (cp.Minimize(cp.norm(x - target)), 5),
        (cp.Minimize(cp.norm(x - target) / 2), 2.5),
        (cp.Maximize(-cp.norm(x - target)), -5),
        (cp.Maximize(cp.norm(x - target)), 61**0.5),
        (cp.Minimize(-cp.norm(x - target)), -(61**0.5)),
    ):
        model = solved(objective, callback=seen.append)
        result, expected = model.solver_stats.extra_stats["result"], pytest.approx(value * scale, rel=1e-4, abs=0)
        assert (model.status, model.value, result.objective, result.bound) == ("optimal", *[expected] * 3)
    assert seen and all(abs(progress.objective) < 8 * scale for progress in seen)
    with pytest.raises(bh.InputError, match="square it"):
        to_problem(model)
    assert solved(cp.Maximize(cp.norm(x)), [x >= 2 * scale]).value == -np.inf


def test_the_absolute_gap_is_the_norms():
    """The start's square is within the gap of the optimum, 0, and its norm is not."""
    x = cp.Variable(2, bounds=[0, 1])
    for keywords, start in (({"absolute_gap": 1e-2}, 0.55), ({}, 0.50001)):
        model = solved(cp.Minimize(cp.norm(x - 0.5)), time_limit=0, start=[start, 0.5], **keywords)
        assert model.status != "optimal" or model.value <= keywords.get("absolute_gap", 1e-6)
    assert solved(cp.Minimize(cp.norm(A @ cp.Variable(3) - V))).status == "optimal"


@pytest.mark.parametrize(
    "build", [cp.sum_squares, lambda r: 0.3 * cp.sum_squares(r) + 2, lambda r: -cp.sum(r**2), cp.norm, lambda r: r @ r]
)
def test_a_fit_loses_no_digits_to_the_squaring(build):
    t, x = np.linspace(0, 1, 40), cp.Variable(12)
    a, b = np.vander(t, 12), 1e6 + np.sin(9 * t) + 0.01 * np.random.default_rng(0).normal(size=40)
    expression = build(a @ x - b)
    model = solved((cp.Maximize if expression.is_concave() else cp.Minimize)(expression))
    x.value = np.linalg.lstsq(a, b)[0]
    assert (model.status, model.value) == ("optimal", pytest.approx(expression.value, rel=1e-4))


def test_an_expansion_that_loses_the_value_is_not_called_optimal(caplog):
    x = cp.Variable(bounds=[1e9, 1e9 + 1])
    model = solved(cp.Maximize(cp.square(x - 1e9 - 0.3)))
    assert (model.status, model.value) == ("optimal_inaccurate", pytest.approx(model.objective.value))
    assert "nearer origin" in caplog.text


def test_a_warm_start_may_be_infeasible_or_partial():
    x, k = cp.Variable(2, value=[7, -7]), cp.Variable(integer=True)
    with mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve:
        model = solved(cp.Minimize(x[0] * x[1] + k), [cp.abs(x) <= 1, k >= 1.5], warm_start=True, solver=None)
    assert model.value == 1 and solve.call_args.kwargs["start"].tolist() == [1, -1, 2]


def test_an_earlier_solvers_duals_are_cleared():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(x**2), [x >= 1])
    model.solve("CLARABEL")
    assert model.constraints[0].dual_value == pytest.approx(2, rel=1e-4)
    model.solve(method="boxhull")
    assert model.constraints[0].dual_value is None and model.solution.opt_val == 1


def test_each_keyword_of_cvxpy_is_taken_or_refused_by_name():
    own = set(inspect.signature(cp.Problem._solve).parameters) - {"self", "kwargs"}
    taken = {"verbose", "warm_start", "ignore_dpp", "qcp", "nlp"}
    assert solved(cp.Maximize(X[0]), **dict.fromkeys(own)).value == 1
    assert solved(cp.Maximize(X[0]), **dict.fromkeys(taken, True)).value == 1
    for name in [*own - taken, "max_iter"]:
        with pytest.raises(bh.InputError, match=name):
            solved(cp.Maximize(X[0]), **{name: "SCS"})


def test_the_time_limit_counts_the_translation():
    with (
        mock.patch("boxhull.interfaces._call.monotonic", side_effect=[0, 3]),
        mock.patch("boxhull.interfaces._call.solve", wraps=bh.solve) as solve,
    ):
        model = solved(cp.Maximize(X[0]), time_limit=100)
    assert solve.call_args.kwargs["time_limit"] == 97 and model.solver_stats.solve_time >= 3


@pytest.mark.parametrize(
    ("build", "least", "most"),
    [
        (lambda y: [cp.abs(y) - 1 <= 0], -1, 1),
        (lambda y: [cp.NonNeg(1 - cp.abs(2 * y - 1))], 0, 1),
        (lambda y: [cp.maximum(cp.abs(y), 1, 4 * y) <= 2], -2, 0.5),
        (lambda y: [3 - cp.maximum(y, -2 * y) + y >= 0, y <= 9], -1, 9),
        (lambda y: [(y - 1e12) * (y - 0.001) == 0], 0.001, 1e12),
        (lambda y: [(y - 1e9) * (y - 0.1) == 0, y >= 0.1], 0.1, 1e9),
        (lambda y: [y**2 - (4e7 + 1) * y + 2e7 * (2e7 + 1) == 0], 2e7, 2e7 + 1),
        (lambda y: [0.1 * y**2 - 0.6 * y + 0.9 == 0], 3, 3),
        (lambda y: [cp.FiniteSet(y, [0, 1e16]), y >= 1], 1e16, 1e16),
        (lambda y: [cp.FiniteSet(y + 100, [100.1, 100.2, 100.3, 100.4]), y >= 0.1], 0.1, 0.4),
        (lambda y: [cp.FiniteSet(y, [0.1, 0.2, 0.3]), y + 100 <= 100.3], 0.1, 0.3),
        (lambda y: [y + 1.7e9 <= 1.7e9 + 2**-20, y >= 0], 0, 2**-20),
    ],
)
def test_the_ends_of_what_constraints_allow(build, least, most):
    y = cp.Variable()
    for goal, end in ((cp.Minimize, least), (cp.Maximize, most)):
        cp.Problem(goal(y), build(y)).solve(method="boxhull", gap=0)
        assert y.value == pytest.approx(end, rel=1e-12, abs=0)


def test_a_mean_of_squares_with_dummies_stays_convex():
    rng = np.random.default_rng(0)
    a, b = np.c_[np.ones(2000), np.eye(12)[rng.integers(12, size=2000)]], rng.normal(size=2000) + 100
    x, y = cp.Variable(13), cp.Variable(nonneg=True)
    value = cp.Problem(cp.Minimize(cp.sum_squares(a @ x - b) / 2000 + y)).solve(method="boxhull")
    assert value == pytest.approx(np.mean((a @ np.linalg.lstsq(a, b)[0] - b) ** 2))

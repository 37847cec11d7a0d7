import cvxpy as cp
import numpy as np
import pytest

import boxhull as bh
from boxhull.interfaces.cvxpy import to_problem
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
        (X[0] * X[1], [X[0] + X[1] <= 1], r"x\[0\] \+ x\[1\] <= 1"),
        (X[0], [cp.norm(X) <= 1], "constraint .* is not linear"),
        (X[0] * cp.Parameter(name="price"), [], "price"),
        (cp.trace(cp.Variable((2, 2), name="S", PSD=True)), [], "S is declared PSD"),
    ],
)
def test_refusals_name_the_culprit(objective, constraints, cause):
    with pytest.raises(bh.InputError, match=cause):
        cp.Problem(cp.Minimize(objective), constraints).solve(method="boxhull")


def test_constants_that_agree_to_rounding_are_feasible():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x + 0.1 + 0.2 <= 0.3, cp.Constant(0.1 + 0.2) == 0.3])
    assert problem.solve(method="boxhull") == 0 and problem.status == "optimal"

"""Changes of a problem that leave its answer as it was, for every method. The oracle works in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import boxhull as bh
from tests.fractions_oracle import Quadratic, assert_optimal, assert_true

KINDS = ("class", "nonconvex", "convex", "singular", "integer", "mixed", "binary")
METHODS = {
    kind: ["auto", "cells", "branch"] + ["elimination", "socp"] * (kind in ("class", "binary")) for kind in KINDS
}
CASES = [(kind, method) for kind in KINDS for method in METHODS[kind]]


def draw(kind, seed, ugly=False):
    """Whole numbers, so that a change is exact; or else numbers that use all their digits."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = int(rng.integers(2, 5))

    def numbers(*shape, most=3):
        return most * rng.uniform(-1, 1, shape) if ugly else rng.integers(-most, most + 1, shape).astype(float)

    lb = numbers(n, most=2) - 1
    ub, integer = lb + rng.integers(1, 5, n), np.zeros(n, bool)
    if kind in ("class", "nonconvex"):
        q = np.triu(numbers(n, n))
        if kind == "class":
            q[np.diag_indices(n)] = -abs(q.diagonal()) * np.r_[-1, np.ones(n - 1)]
        return bh.Problem(q + q.T, numbers(n, most=6), lb, ub, numbers(1)[0])
    a = numbers(n - 1 if kind == "singular" else int(rng.integers(n - 1, n + 3)), n)
    b = numbers(len(a), most=9)
    if kind == "binary":
        lb, ub = np.zeros(n), np.ones(n)
    if kind in ("integer", "mixed", "binary"):
        integer = np.arange(n) < (n // 2 if kind == "mixed" else n)
    return bh.Problem(a.T @ a, -2 * a.T @ b + numbers(n, most=1) * (seed % 2), lb, ub, b @ b, integrality=integer)


def shifted(problem, rng):
    """Its data are exact, since they stay below 2^53."""
    q, shift = problem.Q.toarray(), np.rint(rng.uniform(-1, 1, problem.n) * 10.0 ** rng.choice([2, 5, 7, 7]))
    shift = np.rint(shift / max(1, (abs(shift) @ abs(q) @ abs(shift) / 4e15) ** 0.5))
    constant = problem.constant + shift @ q @ shift - problem.c @ shift
    return problem.replace(c=problem.c - 2 * q @ shift, lb=problem.lb + shift, ub=problem.ub + shift, constant=constant)


def scaled(problem, rng):
    factor = rng.choice([1e-150, 1e150, 1e-40, 1e25, 3e-9])
    return problem.replace(Q=problem.Q * factor, c=problem.c * factor, constant=problem.constant * factor)


def permuted(problem, rng):
    order = rng.permutation(problem.n)
    own = {name: getattr(problem, name)[order] for name in ("c", "lb", "ub", "integrality")}
    return problem.replace(Q=problem.Q[order][:, order], **own)


def mirrored(problem, rng):
    """The objective too, so that it is maximised."""
    sign = rng.choice([-1, 1], problem.n)
    ends = sign * np.array([problem.lb, problem.ub])
    q = -problem.Q.toarray() * np.outer(sign, sign)
    return bh.Problem(
        q, -sign * problem.c, ends.min(axis=0), ends.max(axis=0), -problem.constant, "max", problem.integrality
    )


def with_a_column_repeated(problem, rng):
    """The last variable becomes the sum of two."""
    index, cut = np.r_[np.arange(problem.n), problem.n - 1], float(rng.integers(0, 2))
    lb, ub = np.r_[problem.lb, 0], np.r_[problem.ub[:-1], problem.ub[-1] - cut, cut]
    q = problem.Q[index][:, index]
    return bh.Problem(q, problem.c[index], lb, ub, problem.constant, integrality=problem.integrality[index])


def beside_a_block(problem, rng):
    """Its optimum is 0, and its magnitude another one altogether."""
    size = rng.choice([1e-12, 1e6, 1e11, 1e15])
    q, c, ub, constant = [
        (size * np.ones((3, 3)), np.zeros(3), np.ones(3), 0),
        ([[1]], [-2e7], [2e7], 1e14),
        (size * np.array([[1, -1], [-1, 1]]), np.zeros(2), np.full(2, 1e4), 0),
        (size * np.array([[0, 1], [0, 0]]), np.zeros(2), np.ones(2), 0),
    ][rng.integers(4)]
    lb, ub, integer = (
        np.r_[problem.lb, 0 * np.array(c)],
        np.r_[problem.ub, ub],
        np.r_[problem.integrality, 0 * np.array(c)],
    )
    return bh.Problem(
        la.block_diag(problem.Q.toarray(), q), np.r_[problem.c, c], lb, ub, problem.constant + constant, "min", integer
    )


def takes(method, problem):
    return method not in ("elimination", "socp") or bh.analyze(problem).in_class


def check_exact_change(kind, method, change, seed):
    problem = draw(kind, seed)
    optimum, changed = Quadratic.of(problem).optimum(problem), change(problem, np.random.default_rng(seed))
    if takes(method, changed):
        assert_optimal(changed, bh.solve(changed, method, threads=1), -optimum if change is mirrored else optimum)


@pytest.mark.parametrize("change", [shifted, permuted, mirrored, with_a_column_repeated, beside_a_block])
@pytest.mark.parametrize(("kind", "method"), CASES)
def test_an_exact_change_keeps_the_optimum(kind, method, change):
    for seed in range(8):
        check_exact_change(kind, method, change, seed)


def check_scale(kind, method, seed):
    problem = scaled(draw(kind, seed, ugly=seed % 3 == 0), np.random.default_rng(seed))
    assert_optimal(problem, bh.solve(problem, method, threads=1), Quadratic.of(problem).optimum(problem))


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_any_scale(kind, method):
    for seed in range(12):
        check_scale(kind, method, seed)


def check_ugly_shift(kind, method, seed):
    problem = shifted(draw(kind, seed, ugly=True), np.random.default_rng(seed))
    optimum = Quadratic.of(problem).optimum(problem)
    assert_optimal(problem, bh.solve(problem, method, threads=1), optimum)
    assert_true(problem, bh.solve(problem, method, time_limit=0), optimum)


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_ugly_numbers_far_from_zero(kind, method):
    for seed in range(8):
        check_ugly_shift(kind, method, seed)


def check_widening(kind, method, seed):
    """Convex continuous variables get vast ranges, which may move the optimum or leave none."""
    rng, problem = np.random.default_rng(seed), draw(kind, seed)
    if kind in ("class", "nonconvex"):
        chosen = (np.arange(problem.n) == problem.Q.diagonal().argmax()) & (problem.Q.diagonal() > 0)
    else:
        chosen = ~problem.integrality
    width = rng.choice([1e4, 1e6, 1e9, 1e20, np.inf])
    lb, ub = np.where(chosen, -width, problem.lb), np.where(chosen & (rng.random(problem.n) < 0.8), width, problem.ub)
    wide = problem.replace(lb=lb, ub=ub)
    optimum, result = Quadratic.of(wide).optimum(wide), bh.solve(wide, method, threads=1)
    if optimum < -(Fraction(10) ** 25):
        assert result.status == "unbounded"
    else:
        assert_optimal(wide, result, optimum)


@pytest.mark.parametrize(("kind", "method"), [case for case in CASES if case[0] not in ("integer", "binary")])
def test_wide_and_infinite_ranges(kind, method):
    for seed in range(15):
        check_widening(kind, method, seed)


@pytest.mark.parametrize("method", ["auto", "cells", "branch"])
@pytest.mark.parametrize("integers", [0, 2, 3])
def test_widening_bounds_that_do_not_bind_keeps_the_optimum(integers, method):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        a = np.vstack((rng.uniform(-1, 1, (3, 3)), np.eye(3)))
        b = a @ rng.uniform(-1, 1, 3)
        # Q is at least the identity and the value at 0 is b'b, so every better point lies within 2·‖b‖ of 0.
        limit = np.ceil(2 * np.linalg.norm(b)) + 1
        problem = bh.Problem(a.T @ a, -2 * a.T @ b, -limit, limit, 1 + b @ b, integrality=np.arange(3) < integers)
        optimum, width = Quadratic.of(problem).optimum(problem), [1e3, 1e6, 1e9, 1e20, np.inf][seed % 5]
        wide = problem.replace(lb=-width, ub=width)
        assert_optimal(wide, bh.solve(wide, method, threads=1), optimum)


@pytest.mark.parametrize("method", ["auto", "elimination"])
def test_a_tiny_block_beside_an_optimum_of_zero(method):
    """The block makes the median coefficient tiny, and with it the absolute gap."""
    # Each variable costs 3 and gains at most 2 from the next, so the block's optimum is 0.
    block, cost = 1e-12 * np.triu(1 - 3 * np.eye(6, k=1), 1), [3e-12] * 6
    for seed in range(40):
        problem = draw("binary", seed, ugly=True)
        x, q = bh.solve(problem).x, problem.Q.toarray()
        own = problem.replace(c=problem.c + 2 * q @ x, lb=-x, ub=1 - x, constant=1)
        lb, ub = np.r_[own.lb, [0] * 6], np.r_[own.ub, [1] * 6]
        both = bh.Problem(la.block_diag(q, block), np.r_[own.c, cost], lb, ub, 1, integrality=True)
        assert_optimal(both, bh.solve(both, method, threads=1), Quadratic.of(own).optimum(own))


@pytest.mark.parametrize("far", [1e9, 1e17, 1e20, 1e30])
def test_a_flat_slope_that_ends_on_a_far_bound(far):
    """The best x_1 is less than an ulp from its bound."""
    problem = bh.Problem([[9, -9], [-9, 9]], [-6, 5], -far, far, 1)
    assert_optimal(problem, bh.solve(problem), Quadratic.of(problem).optimum(problem))


@pytest.mark.parametrize(("weight", "far"), [(1, 1e24), (1e9, 1e15), (1e12, 1e12), (1e15, 1e9)])
def test_a_far_box_hides_no_slope_in_whole_numbers(weight, far):
    problem = bh.Problem(weight * np.array([[1, -1], [-1, 1]]), [-1, 0], far, 2 * far)
    assert_optimal(problem, bh.solve(problem), Quadratic.of(problem).optimum(problem))
    assert bh.solve(problem.replace(ub=np.inf)).status == "unbounded"


def test_a_vast_box_hides_no_slope_in_whole_numbers():
    """Far out, rounding the point leaves a gradient that dwarfs the slopes along flat directions."""
    for seed in range(400):
        rng = np.random.default_rng(seed)
        row = rng.integers(-4, 5, 3) + rng.integers(-3, 4, 3) * 10.0 ** rng.integers(1, 7)
        far = rng.choice([1e14, 1e16, 1e18, 1e25, 1e30])
        problem = bh.Problem(np.outer(row, row), rng.integers(-3, 4, 3), rng.choice([0, -far], 3), far)
        assert_true(problem, bh.solve(problem), Quadratic.of(problem).optimum(problem))


@pytest.mark.parametrize("n", [150, 400])
def test_a_far_box_hides_no_slope_along_a_long_path(n):
    """The objective is 1e9·Σ (x_i - x_(i+1))² - x_0, which is least with all at their upper bounds."""
    differences = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    problem = bh.Problem(1e9 * differences.T @ differences, np.r_[-1, np.zeros(n - 1)], 1e15, 2e15)
    result = bh.solve(problem)
    assert result.status == "optimal" and result.bound <= -2e15 <= result.objective <= -1.9998e15


@pytest.mark.parametrize(("n", "period", "far"), [(250, 7, 1e12), (400, 2, 1e12), (400, 2, 1e15), (400, 7, 1e12)])
def test_a_last_pivot_of_rounding_size_is_no_curvature(n, period, far):
    """The squares vanish along `flat`. Rounding adds up over the path, so that Cholesky can find full rank."""
    flat = 1.0 + np.arange(n) % period
    differences = sp.diags_array([flat[1:], -flat[:-1]], offsets=[0, 1], shape=(n - 1, n))
    problem = bh.Problem(1e9 * differences.T @ differences, np.r_[-1, np.zeros(n - 1)], far, 2 * period * far)
    assert bh.solve(problem).bound <= -2 * far  # the value at 2·far·flat

import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import boxhull as bh
from boxhull.core.model import Model, sign_of
from tests.fractions_oracle import Quadratic, assert_optimal, assert_true

INF = np.inf


def data(kind, seed):
    rng = np.random.default_rng(seed)
    m, n = {"tall": (90, 25), "wide": (15, 40), "deficient": (40, 20), "scaled": (50, 12)}[kind]
    a = rng.normal(size=(m, 7)) @ rng.normal(size=(7, n)) if kind == "deficient" else rng.normal(size=(m, n))
    return a * 10.0 ** (rng.integers(-3, 4, n) * (kind == "scaled")), 5 * rng.normal(size=m)


@pytest.mark.parametrize("form", [np.asarray, sp.csc_matrix])
@pytest.mark.parametrize("kind", ["tall", "wide", "deficient", "scaled"])
def test_agrees_with_scipy(kind, form):
    for seed in range(10):
        a, b = data(kind, seed)
        free = np.linalg.lstsq(a, b, rcond=1e-12)[0]
        for box, x in (
            ((0, INF), lsq_linear(a, b, (0, INF), "bvls", 1e-14).x),  # `nnls` cycles on some in SciPy 1.14
            ((-0.3, 0.5), lsq_linear(a, b, (-0.3, 0.5), "bvls", 1e-14).x),
            ((), free),
        ):
            result, value = bh.solve(bh.least_squares(form(a), b, *box)), ((a @ x - b) ** 2).sum()
            assert result.status == "optimal" and 0 <= result.bound <= value * (1 + 1e-12) + 1e-20
            assert result.objective == pytest.approx(value, rel=1e-10, abs=1e-20)
            if kind in ("tall", "scaled") or not box:
                assert result.x == pytest.approx(x, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("box", [(None, None), (0, None), (-1e9, 1e9), (-1, 1)])
def test_a_large_sparse_singular_fit(box):
    """Heights on a grid from their differences, which leave the level open."""
    side, rng = 58, np.random.default_rng(0)
    step, one = sp.eye_array(side - 1, side) - sp.eye_array(side - 1, side, k=1), sp.eye_array(side)
    a = sp.diags_array(rng.uniform(0.5, 2, 2 * side * (side - 1))) @ sp.vstack([sp.kron(step, one), sp.kron(one, step)])
    b = 0.1 * rng.normal(size=a.shape[0])
    x = sp.linalg.lsqr(a, b, atol=1e-14, btol=1e-14)[0]
    assert np.ptp(x) < 2
    fit = bh.least_squares(a, b, *box)
    for problem in (fit, fit.replace(c=fit.c)):
        result = bh.solve(problem)
        assert result.status == "optimal" and result.objective == pytest.approx(((a @ x - b) ** 2).sum(), rel=1e-10)
        assert abs(result.x).max() < 10


@pytest.mark.parametrize("seed", range(30))
def test_no_digits_are_lost_to_the_squaring(seed):
    """Seconds since 1970 beside an intercept: A'A has a condition number past 1e16."""
    rng = np.random.default_rng(seed)
    t = 1.7e9 + rng.uniform(0, 10.0 ** rng.integers(0, 4), 12)
    a, b = np.c_[np.ones(12), t, rng.normal(size=12)], 3 * t + rng.normal(size=12)
    problem = bh.least_squares(a, b, [-INF, -INF, seed % 2 - 1], [INF, INF, 2], integrality=[0, 0, seed % 3 == 0])
    exact = Quadratic.of_fit(a, b)
    assert_optimal(problem, bh.solve(problem), exact.optimum(problem), exact)


def test_a_polynomial_of_high_degree_is_fitted_or_left_open(caplog):
    t = np.linspace(0, 1, 60)
    a, b = np.vander(t, 15, increasing=True), np.sin(5 * t) + 0.05 * np.random.default_rng(0).normal(size=60)
    basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(2 * t - 1, 14))[0]
    fit = bh.least_squares(a, b)
    result = bh.solve(fit)
    assert result.status == "optimal" and result.objective == pytest.approx(b @ b - ((b @ basis) ** 2).sum(), rel=1e-5)
    assert bh.solve(fit.replace(c=fit.c)).status == "stalled" and "least_squares" in caplog.text


def test_the_problem_is_the_expansion_and_keeps_its_data():
    a, b = np.array([[1.0, 2], [3, 4], [0, 1]]), np.array([1e9, 3e9 + 0.1, 0])
    problem = bh.least_squares(a, b)
    assert (problem.Q.toarray() == a.T @ a).all() and (problem.c == -2 * a.T @ b).all() and problem.constant == b @ b
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([-INF] * 2, [INF] * 2)
    value = float((Fraction(b[1]) - 3 * 10**9) ** 2)
    a[:], b[:] = 0, 0
    for copy in (problem, problem.replace(lb=0), pickle.loads(pickle.dumps(problem))):
        assert copy.evaluate([1e9, 0]) == value
    assert problem.replace(c=0, constant=0).evaluate([1, 0]) == 10


def test_a_wide_fit_takes_no_room_for_its_matrix():
    a = np.random.default_rng(0).normal(size=(3, 2000))
    tracemalloc.start()
    problem = bh.least_squares(a, [1, 2, 3], lb=0).replace(ub=1, sense="minimize")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000**2 and problem.evaluate(np.zeros(2000)) == 14


@pytest.mark.parametrize(
    "copy",
    [
        lambda fit: fit,
        lambda fit: fit.replace(lb=-1),
        lambda fit: fit.replace(c=fit.c),
        lambda fit: fit.replace(sense="max"),
        lambda fit: pickle.loads(pickle.dumps(fit)),
    ],
)
def test_a_wide_fit_has_its_matrix_when_asked(copy):
    a = np.array([[1.0, 2, 0, 0, 1], [3, 0, 4, 0, -1]])
    assert not bh.least_squares(a, [1, 2]).Q.data.flags.writeable
    problem = copy(bh.least_squares(a, [1, 2], 0, 1))
    model, gram = Model.of(problem), a.T @ a
    assert (model.hessian() == 2 * sign_of(problem) * gram).all() and model.weight.all()
    assert (problem.Q.toarray() == gram).all() and problem.Q.nnz == np.count_nonzero(gram)
    assert problem.Q is problem.Q


@pytest.mark.parametrize("method", ["auto", "elimination", "socp", "cells", "branch"])
def test_empty_columns_and_every_method(method):
    result = bh.solve(bh.least_squares([[2, 0, 0], [0, 0, 4], [0, 0, 0]], [1e8 + 1, -2, 3]), method)
    assert (result.status, result.objective, result.x.tolist()) == ("optimal", 9, [5e7 + 0.5, 0, -0.5])


def test_no_rows_or_no_columns():
    assert bh.solve(bh.least_squares(np.zeros((0, 2)), [])).x.tolist() == [0, 0]
    assert bh.solve(bh.least_squares(np.zeros((2, 0)), [3, 4])).objective == 25


def test_labels_count():
    a = pd.DataFrame({"u": [1, 0], "v": [0, 1]}, index=["p", "q"])
    result = bh.solve(bh.least_squares(a, pd.Series({"q": 5, "p": 7}), ub=pd.Series({"v": 9, "u": 6})))
    assert result.to_dict()["x"] == {"u": 6, "v": 5}
    with pytest.raises(bh.InputError, match="labels of b"):
        bh.least_squares(a, pd.Series({"q": 5, "r": 7}))
    with pytest.raises(bh.InputError, match="differ in"):
        bh.least_squares(a, [1, 2], ub=pd.Series({"v": 9, "w": 6}))


@pytest.mark.parametrize(
    ("a", "b", "cause"),
    [
        ([[1, 2]], [1, 2], "b must have 1 entries"),
        ([1, 2], [1, 2], "A must be a matrix"),
        ([[1, np.nan]], [1], r"A\[0, 1\] is nan"),
        (sp.csr_array([[1j]]), [1], "complex"),
        ([[1e200]], [1], "overflow"),
        ([[1, 1e200]], [1], "overflow"),
        ([[1e-200, 1]], [1], "underflow"),
    ],
)
def test_bad_input_is_named(a, b, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.least_squares(a, b)


def hard_fit(seed):
    """With a row of great weight, a common offset, a large feature, or nothing but one row of large whole numbers."""
    rng, kind = np.random.default_rng(seed), seed % 4
    n, size = int(rng.integers(1, 5)), 10.0 ** rng.integers(5, 10)
    a, b, integer = rng.normal(size=(n + 3, n)), 3 * rng.normal(size=n + 3), rng.random(n) < rng.choice([0, 0.6, 1])
    if kind == 0:
        a[0], b[0] = size, size
    elif kind == 1:
        a, b = a + size, b + size
    elif kind == 2:
        a, integer = a * size, False
    else:
        a, integer = rng.integers(1, 10 * size, (1, 4)) * 1.0, True
        b = a[:, :2].sum(axis=1) + rng.integers(3)
    return a, b, integer


@pytest.mark.parametrize("batch", range(4))
def test_large_coefficients_do_not_make_a_small_value_zero(batch):
    for seed in range(30 * batch, 30 * batch + 30):
        a, b, integer = hard_fit(seed)
        problem, exact = bh.least_squares(a, b, -1, 2, integer), Quadratic.of_fit(a, b)
        result, optimum = bh.solve(problem, threads=1), exact.optimum(problem)
        assert_true(problem, result, optimum, exact)
        assert result.status == "optimal" and result.objective == pytest.approx(float(optimum), rel=1.01e-4, abs=1e-6)


@pytest.mark.parametrize("limit", [1e3, 1e9, 1e20, INF])
def test_an_intercept_beside_whole_effects_for_every_group(limit):
    fit = bh.least_squares([[1, 1, 0], [1, 1, 0], [1, 0, 1], [1, 0, 1]], [1, 2, 4, 4.5], -limit, limit, [0, 1, 1])
    for problem in (fit, fit.replace(c=fit.c)):
        result = bh.solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(0.6875)) and abs(result.x).max() < 9


def test_many_integers_near_an_exact_fit():
    rng = np.random.default_rng(0)
    a, x = rng.normal(size=(300, 160)), rng.integers(-5, 5, 160)
    result = bh.solve(bh.least_squares(a, a @ x + 1e-3 * rng.normal(size=300), integrality=1))
    assert result.status == "optimal" and (result.x == x).all()


@pytest.mark.parametrize("steps", [20, 30, 40, 47, 48, 50, 52, 70])
@pytest.mark.parametrize(("start", "best"), [(0.75, 0.25), (0.9, 1.04), (0.99, 4.026)])
def test_an_unstable_plant_is_not_optimal_by_its_rounding(steps, start, best):
    """s = 2s + u: the best u is -1 until s can be brought to 0, as by way of 0.8, 0.6 and 0.2."""
    k = np.arange(steps)
    result = bh.solve(bh.least_squares(np.tril(2.0 ** (k[:, None] - k)), -start * 2.0 ** (k + 1), -1, 1))
    assert result.bound <= best + 1e-14
    assert result.status == "stalled" or result.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("layout", [np.array, sp.csr_array])
@pytest.mark.parametrize(("offset", "spread"), [(1e13, 1), (0, 1e6)])
def test_dummies_are_dependent_at_any_offset_and_weight(offset, spread, layout):
    rng = np.random.default_rng(0)
    group, noise, weight = rng.integers(4, size=200), rng.integers(-9, 9, 200), spread ** rng.random(200)
    a, b = weight[:, None] * np.c_[np.ones(200), np.eye(4)[group]], weight * (offset + noise)
    means = np.bincount(group, weight**2 * noise) / np.bincount(group, weight**2)
    result = bh.solve(bh.least_squares(layout(a), b))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(weight**2 @ (noise - means[group]) ** 2, rel=1e-4)


@pytest.mark.parametrize("scale", [1, 1e4, 1e9])
def test_an_optimum_at_zero_is_proven_though_the_constant_is_rounded(scale):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a = scale * rng.random((6, 3))
        b = -scale * rng.random(6)
        result = bh.solve(bh.least_squares(a, b, 0, 1, 1), absolute_gap=0)
        assert result.status == "optimal" and not result.x.any()


@pytest.mark.parametrize("degree", [22, 25, 37, 40])
def test_a_polynomial_of_high_degree_in_raw_units(degree):
    """Its columns are up to 1e80 apart. The fit of degree 12 is among its points."""
    t = np.linspace(0, 100, 200)
    b = np.sin(t / 10) + 0.1 * np.random.default_rng(degree).normal(size=200)
    known = np.sum(np.square(np.polynomial.Chebyshev.fit(t, b, 12)(t) - b))
    result = bh.solve(bh.least_squares(np.vander(t, degree + 1), b))
    assert result.bound <= result.objective <= known


def test_centred_data_that_meet_their_mean():
    """The middle row is nothing but rounding, and does not make the columns independent."""
    x = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    a = np.c_[x, 3 * x]
    result = bh.solve(bh.least_squares(a - a.mean(axis=0), [-2, 0, -1, 2, 1]))
    assert result.status == "optimal" and result.objective == pytest.approx(3.6)


@pytest.mark.parametrize("weight", [1e6, 1e11, 1e12, 1e13])
def test_a_heavy_row_hides_no_slope_on_a_bound(weight):
    """Shares that add up to 1. A mild weight gives a point, which is then made to add up exactly."""
    for seed in range(25):
        rng = np.random.default_rng(seed)
        a, b = rng.integers(0, 10, (7, 5)), rng.integers(0, 10, 7)
        x = np.round(lsq_linear(np.r_[a, np.full((1, 5), 1e4)], np.r_[b, 1e4], (0, np.inf), "bvls").x * 2**30) / 2**30
        x[x.argmax()] += 1 - x.sum()
        result = bh.solve(bh.least_squares(np.r_[a, np.full((1, 5), weight)], np.r_[b, weight], lb=0))
        assert result.bound <= np.sum(np.square(a @ x - b)) * (1 + 1e-12)
        assert result.status == "optimal" or weight > 1e6


@pytest.mark.parametrize("unit", [1, 1e12])
def test_one_large_column_hides_no_heavy_row(unit):
    a = np.array([[4, 5, 7], [9, 0, 1], [8, 9, 2], [3, 8, 4], [2, 8, 2], [4, 6, 5], [1e16, -1e16, 0]]) * [1, 1, unit]
    problem = bh.least_squares(a, [0, 0, 8, 7, 8, 5, 0])
    assert bh.solve(problem).bound <= problem.evaluate([0.5, 0.5, 0])


@pytest.mark.parametrize("weight", [1e12, 1e14, 1e16])
def test_heavy_rows_may_be_the_majority(weight):
    result = bh.solve(bh.least_squares([[weight, -weight, 0], [0, weight, -weight], [1, 0, 0]], [0, 0, 0.5], 0, 1))
    assert result.bound <= 0 and (result.status == "stalled" or result.objective < 1e-9)


def margins_of(side):
    """The sums of a square table's rows and columns."""
    return np.r_[np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))]


@pytest.mark.parametrize("weight", [1e6, 1e12, 1e13])
@pytest.mark.parametrize(("side", "noise"), [(3, 0), (3, 1 / 8), (6, 1 / 8), (20, 0)])
def test_a_table_with_heavy_margins(side, noise, weight):
    """The table nearest to a given one whose rows and columns have the sums of x."""
    margins = margins_of(side)
    for seed in range(40 // side):
        rng = np.random.default_rng(seed)
        x = rng.integers(0, 5, side**2)
        given = x + noise * rng.integers(-1, 2, side**2)
        a, b = np.r_[np.eye(side**2), weight * margins], np.r_[given, weight * (margins @ x)]
        result, known = bh.solve(bh.least_squares(a, b, lb=0)), np.sum(np.square(given - x))
        assert result.bound <= known * (1 + 1e-12)
        assert result.objective <= known + 1e-3 if result.status == "optimal" else weight > 1e6


@pytest.mark.parametrize("seed", range(6))
def test_a_spectrum_of_decays(seed):
    """The fastest decays are all but one column, and only their signs bound them."""
    t = 10 * np.arange(32)
    a = np.exp(-t[:, None] / np.logspace(-1, 3.5, 60))
    b = np.exp(-t / 40) + 0.5 * np.exp(-t / 300) + 0.01 * np.random.default_rng(seed).normal(size=32)
    known = np.sum(np.square(a @ lsq_linear(a, b, (0, INF), "bvls", 1e-14).x - b))
    result = bh.solve(bh.least_squares(a, b, lb=0))
    assert result.status == "optimal" and result.bound <= known * (1 + 1e-12)
    assert result.objective == pytest.approx(known, rel=1e-10)


@pytest.mark.parametrize(("side", "seed"), [(3, 23), (4, 43)])
def test_a_slope_that_is_lost_holds_nothing_on_a_bound(side, seed):
    """A doubly stochastic matrix. Rounding would keep these two at a vertex that is not the best."""
    rng = np.random.default_rng(seed)
    margins = margins_of(side)
    a, b = rng.integers(0, 10, (side**2, side**2)), rng.integers(-9, 10, side**2)
    mild = lsq_linear(np.r_[a, 1e6 * margins], np.r_[b, np.full(2 * side, 1e6)], (0, INF), "bvls", 1e-14)
    result = bh.solve(bh.least_squares(np.r_[a, 1e13 * margins], np.r_[b, np.full(2 * side, 1e13)], lb=0))
    assert result.bound <= 2 * mild.cost * (1 + 1e-6)  # the mild penalty's optimum is below, by about 1e-10 of it


@pytest.mark.parametrize("target", [2e6, 1e10])
def test_a_light_row_counts_though_its_target_is_far(target):
    assert bh.solve(bh.least_squares([[1e14, -1e14, 0], [0, 1e14, -1e14], [1, 0, 0]], [0, 0, target], lb=0)).bound <= 0


def test_heavy_rows_make_no_direction_flat_for_integers():
    a = np.r_[np.c_[np.ones(4), np.zeros(4), np.linspace(0, 1, 4) ** 2], [[0, 1e15, 1e15], [1e15, 0, 1e15]]]
    problem = bh.least_squares(a, [-0.59, 12, 8.9, -4.4, 1e15, 2e15], [0, -1, 0], 1e12, [0, 1, 1])
    result = bh.solve(problem)
    assert result.status == "optimal" and result.bound <= problem.evaluate([2, 1, 0])
    assert result.x.tolist() == [2, 1, 0]


def test_one_tiny_entry_hides_no_heavy_row():
    heavy = np.array([list(map(int, row)) for row in ("1010011", "0100100", "0100000", "0011111", "1110001")])
    a = np.r_[[[1e8, 3e7, 1e8, 1e8, 1e8, -1e8, 1e8], [8e7, 2.4e7, 41, -2e-25, 7e5, -7, 0]], 1e16 * heavy]
    x = np.array([0, 1, 2, 4, 2, 0, 4])
    problem = bh.least_squares(a, a @ x)
    assert bh.solve(problem).bound <= problem.evaluate(x)

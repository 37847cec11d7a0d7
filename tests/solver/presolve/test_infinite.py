import numpy as np
import pytest

import boxhull as bh
from tests.oracle import enumerate_faces

INF = np.inf


@pytest.mark.parametrize(
    ("q", "c", "lb", "ub", "optimum"),
    [
        ([[1, -4], [0, -1]], [0, 0], [-INF, 0], [INF, 1], -5),
        ([[2, 1], [1, 2]], [-6, -6], -INF, INF, -6),
        ([[1, 3], [3, 1]], [-2, -4], 0, INF, -4),
        ([[0, 1], [0, -1]], [1, 0], 0, [INF, 1], -1),
        ([[0, 0], [0, 1]], [0, -2], -INF, INF, -1),
        ([[1, -0.9, 5], [-0.9, 1, 0], [5, 0, 1]], [-1, -1, -1], 0, INF, -5),
    ],
)
def test_finite_bounds_are_derived(q, c, lb, ub, optimum):
    result = bh.solve(bh.Problem(q, c, lb, ub))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-9) and result.bound <= optimum


@pytest.mark.parametrize("integer", [0, 1])
@pytest.mark.parametrize(
    ("q", "c", "lb", "ub"),
    [
        ([[0, -3], [0, 0]], [1, 1], 0, [INF, 1]),
        ([[-1e-9]], [1e9], 0, INF),
        ([[1, 3], [0, 1]], [0, 0], -INF, INF),
        ([[1, -2], [0, 1]], [-1, 0], 0, INF),
        ([[9, -3], [-3, 1]], [0, 1e-3], -INF, INF),
        ([[0, 1], [0, 0]], [0, 0], -INF, INF),
        ([[1, -2, -2], [0, 1, 0], [0, 0, -1]], [0, 0, 9], 0, [INF, INF, 1]),
        ([[1, -2, 9], [0, 1, 9], [0, 0, 1]], [0, -1, -9], 0, INF),
    ],
)
def test_a_ray_shows_unboundedness(q, c, lb, ub, integer):
    result = bh.solve(bh.Problem(q, c, lb, ub, integrality=integer))
    assert (result.status, result.x, result.bound) == ("unbounded", None, -INF)
    assert bh.solve(bh.Problem(-np.array(q), -np.array(c), lb, ub, sense="max")).objective == INF


def test_otherwise_the_variables_are_named():
    with pytest.raises(bh.InputError, match="no finite bounds follow for a, b,"):
        bh.solve(
            bh.Problem([[1, -2, 1], [0, 1, -1], [0, 0, -1]], [1, -1, 0], [-INF, -INF, 0], [INF, INF, 1], names="abc")
        )


def test_every_verdict_agrees_with_huge_boxes():
    verdicts = []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        q = rng.integers(-2, 3, (4, 4)) * (rng.random((4, 4)) < 0.5) + np.diag(rng.integers(0, 5, 4))
        problem = bh.Problem(q, rng.integers(-9, 9, 4), rng.choice([-INF, -3, 0, 1], 4), rng.choice([INF, 2], 4))
        near, far = (
            enumerate_faces(problem.replace(lb=np.maximum(problem.lb, -size), ub=np.minimum(problem.ub, size)))[0]
            for size in (1e4, 1e5)
        )
        try:
            result = bh.solve(problem)
        except bh.InputError:
            verdicts.append("refused")
            continue
        verdicts.append(result.status)
        if result.status == "unbounded":
            assert far < near - 1
        else:
            assert result.status == "optimal" and result.bound <= far + 1e-4
            assert result.objective == pytest.approx(far, rel=2e-4, abs=1e-4)
    assert verdicts.count("refused") < 10 and min(verdicts.count("optimal"), verdicts.count("unbounded")) > 50


def test_overflow_is_refused():
    with pytest.raises(bh.InputError, match="rescale"):
        bh.solve(bh.Problem([[-1, 1], [1, -1]], None, -1e200, 1e200))


@pytest.mark.parametrize("box", [(None, None), (0, None)])
def test_a_rounded_singular_matrix_is_unbounded_only_off_its_range(box):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        ray = rng.uniform(0.1, 1, int(rng.integers(2, 30)))
        f = rng.normal(size=(len(ray), max(len(ray) - int(rng.integers(1, 3)), 1)))
        f -= np.outer(ray, ray @ f) / (ray @ ray)
        c = f @ rng.normal(size=f.shape[1])
        assert bh.solve(bh.Problem(f @ f.T, c, *box)).status == "optimal"
        assert bh.solve(bh.Problem(f @ f.T, c - 0.01 * ray, *box)).status == "unbounded"


def test_a_slope_that_is_only_rounding_is_flat():
    assert bh.solve(bh.Problem([[1, -2], [0, 1]], [-(0.1 + 0.2), 0.3], None, None)).objective == pytest.approx(-0.0225)
    assert bh.solve(bh.Problem([[1, -2], [0, 1]], [-0.3 - 1e-9, 0.3], None, None)).status == "unbounded"


def test_a_flat_ray_is_followed_to_a_far_bound():
    result = bh.solve(bh.Problem([[1, -2], [0, 1]], [-1, 0], -1e20, 1e20))
    assert (result.status, result.objective) == ("optimal", -1e20)


def test_whole_numbers_mean_their_least_curvature():
    assert bh.solve(bh.Problem([[1e15, -2e15 - 1], [0, 1e15]], None, 0, 1e3)).bound <= -1e6
    assert bh.solve(bh.Problem([[1e15 + 1, -2e15], [0, 1e15]], [-1, 0], None, None)).status != "unbounded"
    fibonacci = [[2504730781961, 1548008755920], [1548008755920, 956722026041]]  # its determinant is 1
    assert bh.solve(bh.Problem(fibonacci, [1, 0], None, None)).status == "stalled"
    assert bh.solve(bh.Problem(1e15 + np.diag([3, 3, -2]), None, -100, 100)).status == "stalled"
    assert bh.solve(bh.Problem(1e12 * np.array([[9, -3], [-3, 1]]), [0, 1], None, None)).status == "unbounded"


def test_a_slope_of_some_dozen_ulps_counts():
    assert bh.solve(bh.Problem(np.full((2, 2), 1e9), [-2e13 + 0.125, -2e13 - 0.125], 0, 1e4, 1e17)).objective == -1250


def test_the_ends_of_the_range_of_doubles():
    most = np.finfo(float).max
    assert bh.solve(bh.Problem([[0, 0], [0, 1]], [0, -12], [-most, 0], [most, 1])).x.tolist() == [0, 1]
    assert bh.solve(bh.Problem([[1, 1], [1, 2]], [-1, 0], -most, most)).objective == -0.5
    assert bh.solve(bh.Problem(np.diag([1e200, 1e-200]), [0, -1e-100], None, None)).objective == -0.25
    assert bh.solve(bh.least_squares([[1e100, 0], [0, 1]], [0, 1e-80])).bound == 0


def test_derived_bounds_reach_a_distant_minimiser():
    q = np.array([[1, -0.9899], [-0.9899, 1]])
    assert bh.solve(bh.Problem(q, [-1, -1], None, None)).x == pytest.approx([0.5 / 0.0101] * 2)

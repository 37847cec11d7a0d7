from itertools import permutations, product

import numpy as np
import pytest

import boxhull as bh
from boxhull.formulations.families.triples import orbits
from boxhull.synthetic import make
from tests.formulations.helpers import BURER_LETCHFORD, FIRST, assert_multipliers_are_safe
from tests.oracle import enumerate_faces, size_of
from tests.problems import random_problem

EVERYTHING = "sdp+mc+tri+etri+ap+soc"


@pytest.mark.parametrize(
    ("families", "level", "first", "second"),
    [
        ("sdp", None, -0.125, 1.972321),
        ("sdp+mc", None, -0.111111, 1.111111),
        ("sdp+mc+tri", None, -0.0625, 1.092907),
        ("sdp+mc+tri+etri1", None, 0, 1.06615),
        ("sdp+mc+tri+etri", None, 0, 1.05882),
        ("sdp+mc+tri+etri+ap", None, 0, 1),
        ("mc+soc", 1, -0.75, 1.9375),
        ("mc+soc", 2, -0.5, 1.5),
        ("soc", 3, 0, 1),
    ],
)
def test_known_values(families, level, first, second):
    bounds = [bh.relax(problem, families, level).solve().bound for problem in (FIRST, BURER_LETCHFORD)]
    assert bounds == pytest.approx([first, second], abs=1e-5)


def test_the_families_have_their_published_counts():
    counts = {name: [len(images) for images in orbits(name)] for name in ("tri", "etri1", "etri2", "etri3", "ap")}
    assert counts == {"tri": [4], "etri1": [24], "etri2": [24], "etri3": [48], "ap": [8, 24, 48]}


@pytest.mark.parametrize("family", ["tri", "etri1", "etri2", "etri3", "ap"])
def test_the_triple_families_hold_on_the_cube(family):
    a, b, c = np.array(list(product(np.linspace(0, 1, 13), repeat=3))).T
    monomials = np.array([a**0, a, b, c, a * a, b * b, c * c, a * b, a * c, b * c, a * b * c])
    for images in orbits(family):
        t, *rest = (images @ monomials).swapaxes(0, 1)
        slack = t * rest[0] - rest[1] ** 2 if rest else t
        assert slack.min(axis=1) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(25))
def test_proposition_5_every_point_of_the_box_is_inside(seed):
    problem, rng = random_problem(seed, 4, in_class=False), np.random.default_rng(seed)
    formulation = bh.relax(problem, EVERYTHING if seed % 2 else "soc", 1 + seed % 4)
    for _ in range(3):
        y = np.where(problem.integrality, rng.integers(0, 2, 4), rng.uniform(-0.2, 1.2, 4).clip(0, 1))
        x = problem.lb + y * (problem.ub - problem.lb)
        assert formulation.separate(x, np.outer(x, x)) is None


@pytest.mark.parametrize("seed", range(40))
def test_proposition_6_levels_never_weaken_and_stay_valid(seed):
    problem = random_problem(seed, 6, in_class=False)
    sign = 1 if problem.sense == "min" else -1
    bounds = [bh.relax(problem, "mc").solve().bound] + [bh.relax(problem, "soc", r).solve().bound for r in range(1, 6)]
    assert (sign * np.diff(bounds) >= -1e-7 * size_of(problem)).all()
    for bound in (*bounds, bh.relax(problem, EVERYTHING).solve().bound, bh.relax(problem, "tri+etri+ap").solve().bound):
        assert sign * (bound - enumerate_faces(problem)[0]) <= 1e-13 * size_of(problem)


@pytest.mark.parametrize("seed", range(10))
def test_a_bound_survives_bad_multipliers_in_every_cone(seed):
    rng = np.random.default_rng(seed)
    problem = bh.Problem(rng.normal(size=(3, 3)) + np.eye(3), rng.normal(size=3) - 1)
    assert_multipliers_are_safe(bh.relax(problem, "sdp" if seed % 2 else "soc"), enumerate_faces(problem)[0], rng)


def test_observation_2_in_closed_form():
    problem, (xi, xj, zij) = bh.Problem([[1, 1], [0, 0]]), (0.4, 0.5, 0.35)
    for members, least in (([0], xi**2), ([0, 1], xi**2 + (zij - xi * xj) ** 2 / (xj * (1 - xj)))):
        assert bh.separate(problem, [xi, xj], {(0, 0): least + 1e-4, (0, 1): zij}, (0, members)) is None
        assert bh.separate(problem, [xi, xj], {(0, 0): least - 1e-4, (0, 1): zij}, (0, members)) is not None


@pytest.mark.parametrize("seed", range(10))
def test_proposition_7i_sdp_with_mccormick_implies_level_2(seed):
    problem = random_problem(seed, 6, in_class=False)
    plain, both = (bh.relax(problem, families, 2).solve().bound for families in ("sdp+mc", "sdp+mc+soc"))
    assert both == pytest.approx(plain, abs=1e-6 * size_of(problem))


X16 = np.array([1 / 4, 1 / 2, 1 / 2])
Z16 = np.array([[3 / 16, 0, 0], [0, 1 / 2, 1 / 4], [0, 1 / 4, 1 / 2]])


def test_proposition_7ii_and_corollary_2():
    assert bh.relax(FIRST, "sdp+mc+tri").separate(X16, Z16) is None
    assert bh.relax(FIRST, "soc", 2).separate(X16, Z16) is None
    assert bh.relax(FIRST, "soc", 3).separate(X16, Z16).violation > 1e-3
    assert bh.separate(FIRST, X16, Z16).violation > 1e-3
    for square, inside in ((3 / 16, False), (1 / 4 - 1e-4, False), (1 / 4, True)):
        assert (bh.separate(FIRST, X16, Z16 + np.diag([square - 3 / 16, 0, 0]), (0, [0, 1, 2])) is None) == inside


def test_observation_4_a_switched_extended_triangle_cuts_point_16():
    monomials = [1, *X16, *Z16.diagonal(), Z16[0, 1], Z16[0, 2], Z16[1, 2], 0]
    unswitched = [0, 2, 0, 0, 1, 0, 0, -2, -2, 1, 0]
    assert np.dot(unswitched, monomials) == 15 / 16
    assert (orbits("etri1")[0] @ monomials).min() == -1 / 16
    assert (
        bh.relax(BURER_LETCHFORD, "soc", 3).solve().bound
        < bh.relax(BURER_LETCHFORD, "sdp+mc+tri+etri").solve().bound - 0.05
    )


def test_observation_5_level_3_implies_the_24_cones():
    # A rotated cone is the intersection of its tangent planes  t - 2a·u + a²·p >= 0.
    formulation = bh.relax(bh.Problem(np.ones((3, 3)), terms={(0, 1, 2): 1}), "soc", 3)
    keys = [(), (0,), (1,), (2,), (0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2), (0, 1, 2)]
    planes = [
        dict(zip(keys, t - 2 * a * u + a * a * p, strict=True)) for t, p, u in orbits("ap")[1] for a in (0.3, 0.7, 1.5)
    ]
    assert min(formulation.solve(plane).bound for plane in planes) > -1e-7
    weaker = bh.relax(formulation.problem, "soc", 2)
    assert min(weaker.solve(plane).bound for plane in planes[:6]) < -1e-3


@pytest.mark.parametrize("seed", range(30))
def test_a_cut_is_valid_and_violated(seed):
    problem, rng = random_problem(seed, 5, density=0.9), np.random.default_rng(seed)
    problem = problem.replace(ub=np.where(problem.lb == problem.ub, problem.lb + 1, problem.ub))
    x, noise = rng.uniform(problem.lb, problem.ub), rng.normal(size=(5, 5))
    z = np.outer(x, x) + 3 * (noise + noise.T)
    cut = bh.separate(problem, x, z, (0, [0, 1, 2, 3]) if seed % 2 else None)
    left = problem.replace(Q=np.zeros((5, 5)), c=cut.x, terms=cut.products, constant=0, sense="min")
    assert enumerate_faces(left)[0] >= cut.lower - 1e-12 * size_of(left)
    assert cut.lower - cut.x @ x - sum(z[key] * value for key, value in cut.products.items()) == pytest.approx(
        cut.violation
    )


def test_own_sets():
    assert bh.relax(FIRST, "soc", sets=[[0, 1], [0, 2]]).solve().bound == pytest.approx(-0.5, abs=1e-7)
    for sets in ([[0, 1, 2]], {0: [[1, 2]]}):
        assert bh.relax(FIRST, "soc", sets=sets).solve().bound == pytest.approx(0, abs=1e-7)
    cut = bh.Problem(np.triu(np.ones((3, 3)), 1), -np.ones(3))
    assert bh.relax(cut, "soc", sets=[range(3)]).solve().bound == pytest.approx(-1, abs=1e-7)


def test_triangles_are_the_graphs_own_without_sdp():
    for order in permutations(range(4)):
        q = np.array([[0, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])[np.ix_(order, order)]
        assert bh.relax(bh.Problem(q), "tri").size.rows - bh.relax(bh.Problem(q), "mc").size.rows == 4


def test_too_large_says_which_level_fits():
    with pytest.raises(bh.TooLargeError, match="level 3 would fit"):
        bh.relax(bh.Problem(np.ones((30, 30))), "soc", 12, memory_limit=4e8)
    with pytest.raises(bh.TooLargeError, match="drop a family"):
        bh.relax(bh.Problem(*make("tree", 5000, 1, "half")), "sdp+tri")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"families": "mc+sos"}, "sos"),
        ({"level": 0}, "level"),
        ({"sets": [[0, 7]]}, "7"),
        ({"families": "mc", "sets": []}, "soc"),
    ],
)
def test_bad_requests(arguments, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.relax(FIRST, **arguments)

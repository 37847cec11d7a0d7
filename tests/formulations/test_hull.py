import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.formulations import clarabel_limits
from boxhull.synthetic import make
from tests.formulations.helpers import assert_exact, assert_multipliers_are_safe
from tests.oracle import enumerate_faces
from tests.problems import random_problem


@pytest.mark.parametrize("seed", range(150))
def test_the_value_is_the_optimum(seed):
    problem = random_problem(seed)
    assert_exact(problem, bh.hull(problem).solve())


@pytest.mark.parametrize("seed", range(8))
def test_one_hull_serves_every_objective_on_its_products(seed):
    problem, rng = random_problem(seed, 7), np.random.default_rng(seed)
    formulation, signs = bh.hull(problem), np.sign(problem.Q.toarray())
    for _ in range(25):
        q = signs * rng.normal(size=(7, 7))
        np.fill_diagonal(q, 2 * rng.random(7) * signs.diagonal())
        c = rng.normal(size=7) - (q + q.T) @ (problem.lb + problem.ub) / 2
        assert_exact(problem.replace(Q=q, c=c, constant=0), formulation.solve((q, c)))


def test_a_flipped_diagonal_is_exact_one_way_only():
    convex = bh.Problem([[1, -3], [0, -1]], [0.5, 1])
    concave = convex.replace(Q=[[-1, -3], [0, -1]])
    assert_exact(concave, bh.hull(convex).solve(concave))
    loose = bh.hull(concave).solve({(0, 0): 1, (0,): -1})
    assert not loose.is_exact and loose.bound < -0.3
    with pytest.raises(bh.InputError, match=r"product \(0, 1\)"):
        bh.hull(bh.Problem(np.eye(2))).solve(convex)
    with pytest.raises(bh.InputError, match="bounds"):
        bh.hull(convex).solve(convex.replace(ub=2))


def test_example_2_is_the_set_that_the_paper_writes_out():
    cp = pytest.importorskip("cvxpy")
    z1, z2, z3, z12, z13, z23, z123, z11, z22 = (cp.Variable() for _ in range(9))
    u = [z123, z12 - z123, z13 - z123, z1 - z12 - z13 + z123]
    p = [z23, z2 - z23, z3 - z23, 1 - z2 - z3 + z23]
    paper = [z11 >= sum(map(cp.quad_over_lin, u, p)), z22 <= z2, cp.hstack(u) >= 0, cp.hstack(u) <= cp.hstack(p)]
    names = {(0,): z1, (1,): z2, (2,): z3, (0, 1): z12, (0, 2): z13, (1, 2): z23, (0, 0): z11, (1, 1): z22}
    formulation, rng = bh.hull(bh.Problem([[1, 1, 1], [0, -1, 1], [0, 0, 0]])), np.random.default_rng(0)
    assert formulation.size.cones == 4
    for _ in range(15):
        weights = dict(zip(names, [*rng.normal(size=6), 2 * rng.random(), -rng.random()], strict=True))
        value = cp.Problem(cp.Minimize(sum(weights[key] * names[key] for key in names)), paper).solve("CLARABEL")
        assert formulation.solve(weights).bound == pytest.approx(value, abs=1e-6)


def test_example_1_cuts_off_what_the_square_alone_allows():
    # (17) gives x1² + 2x1 - 2x1x2 - 2x1x3 + x2x3 >= 0, where even SDP with triangles reaches -1/16.
    problem = bh.Problem([[1, -2, -2], [0, 0, 1], [0, 0, 0]], [2, 0, 0])
    assert bh.hull(problem).solve().bound == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("shape", "width"), [("tree", 1), ("cycle", 2), ("hubs", 4)], ids=["8", "9", "10"])
def test_propositions_8_to_10_give_linear_size(shape, width):
    problems = [bh.Problem(*make(shape, n, width, "stable")) for n in (500, 4000)]
    small, large = (bh.hull(problem).size for problem in problems)
    assert all(6 < b / a < 10 for a, b in zip(small, large, strict=True))
    predicted = bh.analyze(problems[0]).hull_size
    assert predicted == pytest.approx(small, rel=0.2)


def test_rows_make_it_a_relaxation():
    formulation = bh.hull(bh.Problem(-np.eye(2), constraints=([[1, 1]], -np.inf, 1.5)))
    assert not formulation.is_exact
    assert formulation.solve().bound == pytest.approx(-1.5, abs=1e-8)
    assert bh.hull(bh.Problem(-np.eye(2), constraints=([[1, 1]], 3, 4))).solve().status == "infeasible"


def test_refusals():
    with pytest.raises(bh.InputError, match="adjacent"):
        bh.hull(bh.Problem(np.ones((2, 2))))
    with pytest.raises(bh.InputError, match="x1 are not finite"):
        bh.hull(bh.Problem(np.eye(2), ub=[1, np.inf]))
    with pytest.raises(bh.TooLargeError, match="width 29"):
        bh.hull(bh.Problem(-np.ones((30, 30))))
    with pytest.raises(bh.TooLargeError):
        bh.hull(bh.Problem(-sp.csr_array(np.ones((90, 90)))))


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_survives_bad_multipliers(seed):
    problem, rng = random_problem(seed, 5).replace(constant=0), np.random.default_rng(seed)
    problem = problem if problem.sense == "min" else problem.replace(Q=-problem.Q, c=-problem.c, sense="min")
    assert_multipliers_are_safe(bh.hull(problem), enumerate_faces(problem)[0], rng)


def test_a_child_process_gives_the_same_answer(monkeypatch):
    monkeypatch.setattr(clarabel_limits, "_SMALL", 0)
    problem = random_problem(3, 6)
    assert_exact(problem, bh.hull(problem).solve(time_limit=100))
    stopped = bh.hull(problem).solve(time_limit=0)
    assert stopped.status == "time_limit" and np.isfinite(stopped.bound)

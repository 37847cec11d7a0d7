import numpy as np
import pytest

import boxhull as bh
from boxhull.core.model import Model, sign_of
from boxhull.solver.bounds.convex import ConvexBound
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods import elimination
from boxhull.solver.methods.branch import search
from boxhull.solver.methods.branch.node import root_node
from boxhull.synthetic import make
from tests.instances import FOLDER, known_optimum, needs_instances
from tests.oracle import assert_within_gap, enumerate_faces
from tests.problems import awkward_problem, random_problem
from tests.solver.helpers import as_problem

BOTH = pytest.mark.parametrize("kind", [SemidefiniteBound, LinearBound])


@pytest.fixture
def bare(monkeypatch):
    """A search that has to branch: no heuristics, one step of the bound, and no narrow method for a node."""
    monkeypatch.setattr(Heuristics, "work", lambda self, total: None)
    monkeypatch.setattr(search, "_MOST_ITERATES", 2)
    monkeypatch.setattr(search, "_FINISHING", 0)
    return lambda kind: monkeypatch.setattr(search, "bound_for", lambda root: ConvexBound if root.convexity else kind)


@pytest.mark.parametrize("batch", range(4))
def test_agrees_with_enumeration(batch):
    for seed in range(75 * batch, 75 * batch + 75):
        problem = awkward_problem(seed)
        assert_within_gap(problem, bh.solve(problem, "branch", 1e-6, threads=1), enumerate_faces(problem)[0], 1e-6)


@BOTH
def test_a_bare_search_agrees_with_elimination(kind, bare):
    bare(kind)
    for seed in range(8):
        problem = bh.Problem(*make("band", 12, 7, ["none", "stable"][seed % 2], seed))
        assert_within_gap(
            problem, bh.solve(problem, "branch", threads=1), bh.solve(problem, "elimination").objective, 1e-4
        )


@BOTH
def test_no_node_is_bounded_above_its_optimum(kind, bare, monkeypatch):
    bare(kind)
    bound, seen = search.Search._solve_relaxation, []

    def checked(self, number, node, relaxation):
        node, box = (yield from bound(self, number, node, relaxation)), relaxation.box
        seen.append(node.bound - optimum_of(box) <= 1e-12 * box.box_magnitudes().sum())
        return node

    monkeypatch.setattr(search.Search, "_solve_relaxation", checked)
    for seed in range(40):
        problem = random_problem(seed, 7, in_class=False, density=1)
        assert_within_gap(problem, bh.solve(problem, "branch", 1e-3, threads=1), enumerate_faces(problem)[0], 1e-3)
    assert len(seen) > 40 and all(seen)


def optimum_of(box):
    return enumerate_faces(as_problem(box))[0]


def test_symmetry_is_used_only_where_it_is_exact():
    rng = np.random.default_rng(0)
    w = np.triu(rng.normal(size=(12, 12)), 1)
    for asymmetry in (0, 1e-3, -1e-3):
        problem = bh.Problem(w, asymmetry - (w + w.T).sum(axis=1) / 2)
        assert_within_gap(problem, bh.solve(problem, "branch", 0), enumerate_faces(problem)[0], 0)


def test_auto_falls_back_on_elimination(bare, monkeypatch):
    bare(LinearBound)
    monkeypatch.setattr("boxhull.core.cost.search", lambda model: 1e3)
    problem = bh.Problem(*make("band", 200, 12, "none"))
    assert_within_gap(problem, bh.solve(problem, threads=1), bh.solve(problem, "elimination").objective, 0)


@needs_instances
@pytest.mark.parametrize(
    "name",
    [f"boxqp/spar{name}.in" for name in ("020-100-1", "040-100-3", "070-075-2", "100-025-1", "125-075-1")]
    + [f"maxcut/{name}.mc" for name in ("t2g15_5555", "t2g20_5555", "t3g5_5555", "pm1s_80.0", "pm1s_100.0")]
    + ["maxcut/G12.txt", "qubo/gka1d.sparse", "qubo/gka7b.sparse", "qubo/bqp100-1.sparse"],
)
def test_public_instances(name):
    problem, optimum = bh.read(FOLDER / name), known_optimum(name)
    result = bh.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-4)
    assert sign_of(problem) * (result.bound - optimum) <= 1e-8 * abs(optimum)


def test_a_symmetry_that_is_only_near_is_left_alone():
    w = np.triu(np.random.default_rng(0).normal(size=(6, 6)), 1)
    fixed = [
        (root_node(Model.of(bh.Problem(w, asymmetry - (w + w.T).sum(axis=1) / 2))).upper == 0).sum()
        for asymmetry in (0, 1e-6)
    ]
    assert fixed == [1, 0]


def test_a_search_goes_on_if_its_fallback_does_not_fit(bare, monkeypatch):
    problem, refusals = bh.Problem(*make("band", 14, 9, "none")), []
    bare(LinearBound)
    monkeypatch.setattr("boxhull.core.cost.search", lambda model: 1e3)
    monkeypatch.setattr(elimination._Cases, "variables_to_hold", lambda self, control: refusals.append(True))
    assert_within_gap(problem, bh.solve(problem, threads=1), enumerate_faces(problem)[0], 1e-4)
    assert refusals == [True]


def test_a_search_that_nonnegative_data_keep_finite_is_not_given_up(monkeypatch):
    monkeypatch.setattr("boxhull.solver.methods.branch.method._FIRST_LOOK", 2)
    a, b = np.array([[31, 47, 12, 23], [8, 29, 53, 41]]), np.array([210, 190])
    points = np.indices((7, 5, 5, 6)).reshape(4, -1)  # any other overshoots a row by far
    result = bh.solve(bh.least_squares(a, b, 0, 1e6, 1), threads=1)
    assert (result.status, result.objective) == ("optimal", ((a @ points - b[:, None]) ** 2).sum(axis=0).min())


@pytest.mark.parametrize("seed", range(12))
def test_the_root_closes_a_gap_past_single_precision_on_a_continuum_of_optima(seed):
    """‖Bx - b‖² - x0² has a whole face of minimisers, which branching would have to cover."""
    rng, nodes = np.random.default_rng(seed), []
    b = rng.integers(-2, 3, (2, 16))
    problem = bh.Problem(b.T @ b - np.diag(np.eye(16)[0]), -2 * b[0])
    result = bh.solve(
        problem, "branch", 1e-7, threads=1, callback=lambda now: nodes.append(now.nodes) or now.nodes > 50
    )
    assert result.status == "optimal"

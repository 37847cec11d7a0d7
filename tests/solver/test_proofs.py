"""Bounds where a good point cannot hide a fault: the hunt for points is crippled, or the bound is read off the part."""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.lattice import lattice_of
from boxhull.core.model import Model, start_point
from boxhull.core.nonquadratic import QUADRATIC_ONLY
from boxhull.core.part import Part
from boxhull.options import Options
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch import search
from boxhull.solver.methods.branch.method import RootSearch
from boxhull.solver.methods.branch.node import root_node
from boxhull.solver.methods.cells import rounds
from boxhull.solver.methods.elimination import Elimination
from boxhull.solver.state import SolveState
from tests.oracle import dense_problem, enumerate_faces
from tests.solver.helpers import root_of


def test_finished_components_keep_their_share_of_the_gap(monkeypatch):
    monkeypatch.setattr(rounds, "descend", lambda model, x: x)
    monkeypatch.setattr(rounds.Refinement, "_finish_convex", lambda self: False)
    block = np.array([[1, 0.99, 0.99], [0.99, 1, 0.99], [0.99, 0.99, 1]])
    scales = np.r_[np.ones(20), 1e3]
    q, best = sp.block_diag([scale * block for scale in scales]), np.r_[np.full(60, 0.31), 0.4, 0.4, 0.4]
    model = Model.of(bh.Problem(q, -2 * q @ best))
    part = Part.of(model, start_point(model))
    part.tolerance = lambda: 50.0 if not refinement.gap_used else 0.0
    refinement = rounds.Refinement(part, np.arange(model.n), Control())
    for _ in range(12):
        refinement.round()
    assert refinement.gap_used > 0 and part.bound <= model.value(best) < part.value - 0.01


@pytest.mark.parametrize("seed", range(40))
def test_a_bound_is_never_lifted_past_the_optimum(seed):
    rng = np.random.default_rng(seed)
    unit = rng.choice([1, 3, 0.25, 0.1])
    problem = bh.Problem(
        unit * np.triu(rng.integers(-5, 6, (5, 5))), unit * rng.integers(-5, 6, 5), -1, 2, integrality=1
    )
    lattice, optimum = lattice_of(Model.of(problem)), enumerate_faces(problem)[0]
    assert lattice.round_up(optimum - unit / 2) == pytest.approx(optimum, abs=1e-9)
    assert lattice.cutoff_for(optimum - unit / 2) > optimum - unit


def test_derived_bounds_reach_a_distant_minimiser():
    q = np.array([[1, -0.9899], [-0.9899, 1]])
    assert bh.solve(bh.Problem(q, [-1, -1], None, None)).x == pytest.approx([0.5 / 0.0101] * 2)


def test_the_lp_bound_does_not_trust_the_lps_point():
    problem = bh.generate("grid", 16, 4)
    model = Model.of(problem)
    relaxation = LinearBound(root_of(model), model, None)
    list(islice(relaxation.steps(lambda: np.inf), 3))
    relaxation.z, relaxation.dual = 0 * relaxation.z, 0 * relaxation.dual
    assert relaxation.conclude() <= bh.solve(problem).objective


def test_conditioning_takes_the_least_of_its_cases():
    for seed in range(10):
        problem = bh.generate("band", 12, 9, "none", seed)
        model, control = Model.of(problem), Control(Options(memory_limit=1000))
        part = Part.of(model, start_point(model))
        Elimination.of(model, None, Control()).run(part, control, np.inf)
        assert part.bound <= enumerate_faces(problem)[0]


def test_the_gaps_of_the_parts_add_up():
    problem = bh.Problem(-np.eye(3))
    model = Model.of(problem)
    state = SolveState(problem, model, QUADRATIC_ONLY, Control(), np.zeros(3))
    for part in state.partition_into(model, list(np.arange(3)[:, None])):
        part.prove(-1)
    assert state.result(bh.Status.TIME_LIMIT).bound <= -3


def test_a_symmetry_that_is_only_near_is_left_alone():
    w = np.triu(np.random.default_rng(0).normal(size=(6, 6)), 1)
    fixed = [
        (root_node(Model.of(bh.Problem(w, asymmetry - (w + w.T).sum(axis=1) / 2))).upper == 0).sum()
        for asymmetry in (0, 1e-6)
    ]
    assert fixed == [1, 0]


@pytest.fixture
def blind(monkeypatch):
    """A search that never finds a better point than its start."""
    monkeypatch.setattr(Heuristics, "work", lambda self, total: None)
    monkeypatch.setattr(Part, "offer", lambda self, x: False)


def near_miss(seed):
    """A problem, its optimum, a slightly worse point, and a gap that this point just meets."""
    problem = dense_problem(14, seed)
    problem = problem.replace(Q=problem.Q - sp.diags_array(abs(problem.Q.diagonal())), c=problem.c + 0.01 * np.pi)
    optimum, best = enumerate_faces(problem)
    start = min((abs(best - np.eye(14)[k]) for k in range(14)), key=problem.evaluate)
    return problem, optimum, start, 1.05 * (optimum / problem.evaluate(start) - 1)


@pytest.mark.parametrize("shared", [False, True])
def test_what_is_set_aside_still_counts_in_the_bound(shared, blind, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 1 if shared else 500)
    with ThreadPoolExecutor(2) as pool:
        for seed in range(25):
            problem, optimum, start, gap = near_miss(seed)
            result = bh.solve(problem, "branch", gap, threads=1, start=start, executor=pool if shared else None)
            assert result.bound <= optimum < result.objective


def test_a_region_that_is_cut_away_counts_at_the_cutoff(blind, monkeypatch):
    """The relaxation is made to cut away all of the box, which it may since nothing in it beats the cutoff."""
    monkeypatch.setattr(search.Search, "_solve_relaxation", lambda self, number, node, relaxation: node)
    monkeypatch.setattr(
        SemidefiniteBound, "tightened", lambda self, cutoff: self.box._replace(lower=self.box.upper + 1)
    )
    problem, optimum, start, gap = near_miss(0)
    assert bh.solve(problem, "branch", gap, start=start).bound <= optimum


def test_what_finishing_a_node_loses_is_paid_for(blind, monkeypatch):
    problem, optimum, start, _ = near_miss(0)
    model = Model.of(problem)
    monkeypatch.setattr(
        search, "finish_narrow", lambda box, *_: (box._replace(lower=start, upper=start), model.value(start) - optimum)
    )
    run = RootSearch(Part.of(model, start), Control())
    run.finishing_budget = 1
    run.advance(np.inf)
    assert run.part.bound <= optimum

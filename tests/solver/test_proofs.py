"""The bound of a search that finds no points, since a good point would hide a fault in it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch import search
from boxhull.solver.methods.branch.method import RootSearch
from tests.oracle import enumerate_faces
from tests.problems import dense_problem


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
    monkeypatch.setattr(search, "_MOST_ITERATES", 1 if shared else 500)
    with ThreadPoolExecutor(2) as pool:
        for seed in range(25):
            problem, optimum, start, gap = near_miss(seed)
            result = bh.solve(problem, "branch", gap, threads=1, start=start, executor=pool if shared else None)
            assert result.bound <= optimum < result.objective


def test_a_region_that_is_cut_away_counts_at_the_cutoff(blind, monkeypatch):
    """The relaxation is made to cut away all of the box, which it may since nothing in it beats the cutoff."""

    def unsolved(self, number, node, relaxation):
        yield
        return node

    monkeypatch.setattr(search.Search, "_solve_relaxation", unsolved)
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

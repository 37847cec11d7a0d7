"""Each method is caught at its work by a time limit, Ctrl-C and a killed worker, and is starved of memory."""

import gc
import os
import signal
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from traceback import walk_stack
from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from boxhull.solver.methods.branch.contest import Contest
from boxhull.solver.simplex import Simplex
from tests.core.test_control import convex_chain, correlated_fit
from tests.oracle import assert_sound, assert_within_gap
from tests.problems import dense_problem
from tests.rows_oracle import assert_feasible
from tests.solver.helpers import two_valued
from tests.solver.rows.test_limits import choice, knapsack, labelled, polytope, with_budget


def dense_convex():
    a = np.random.default_rng(0).normal(size=(50, 40))
    return bh.Problem(a.T @ a, a.sum(axis=0) * 10)


def short_rows():
    windows = sp.diags_array([1.0] * 4, offsets=range(4), shape=(27, 30))
    return bh.generate("band", 30, 3, "none").replace(integrality=1, constraints=(windows, None, 2))


def budgeted_band():
    return with_budget(bh.generate("band", 24, 2, "none").replace(integrality=1))


def core_and_fringe():
    """Too wide for tables, with 15 variables that have two neighbours each."""
    core, fringe = dense_problem(36, 1), 20 * (np.eye(36, 15) - np.eye(36, 15, -15))
    q = sp.block_array([[core.Q, fringe], [None, sp.csr_array((15, 15))]])
    return bh.Problem(q, np.r_[core.c, np.ones(15)], integrality=1)


class Case(NamedTuple):
    make: object
    code: str
    """The source that the method works in."""
    method: str = "auto"
    sent: bool = False
    """Whether that work goes to a worker."""
    search: str = "NoneType"
    """What is prepared for the one search of a contest that is left in it."""
    starved: str = "memory_limit"
    """The status with next to no memory."""


CASES = {
    "dense convex": Case(dense_convex, "convex/dense"),
    "sparse convex": Case(convex_chain, "convex/sparse", starved="optimal"),
    "fit": Case(lambda: correlated_fit(0), "convex/dense", starved="optimal"),
    "enumeration": Case(lambda: correlated_fit(1), "enumeration", starved="optimal"),
    "convex with rows": Case(lambda: polytope(12, convex=True), "convex/interior"),
    "convex bound with rows": Case(lambda: polytope(8, np.arange(8) < 4, True), "convex/interior", "branch", True),
    "labels": Case(lambda: labelled(6, 3), "tables/labels"),
    "local rows": Case(short_rows, "tables/labels"),
    "priced": Case(budgeted_band, "priced", "branch", True, "Pricing"),
    "messages": Case(lambda: labelled(7, 4), "bounds/labels", "branch", True, "Pairwise"),
    "LP with rows": Case(lambda: polytope(8, 1), "linear/rows", "branch", True),
    "lifted": Case(lambda: knapsack(24), "lifted", "branch", True, "Lifting"),
    "perspective": Case(lambda: polytope(9, np.arange(9) < 6, True), "perspective", "branch", True, "Perspective"),
    "annealing under rows": Case(lambda: labelled(6, 4), "walker", "branch", search="Pairwise"),
    "tabu search": Case(lambda: choice(12), "tabu", "branch", search="Lifting"),
    "contraction": Case(lambda: bh.generate("band", 32, 31, "none"), "tables/contraction", "elimination", True),
    "merge trees": Case(lambda: bh.generate("grid", 576, 24, "none"), "structure/annealing", "elimination"),
    "reductions": Case(core_and_fringe, "presolve/reductions"),
    "after reductions": Case(core_and_fringe, "methods/reduced"),
    "patches": Case(lambda: two_valued(1, 12, 8, 0), "patches", "branch", True, "Cover"),
    "pentagons": Case(lambda: dense_problem(90, 3), "semidefinite", "branch", True),
}  # fmt: skip
NAMES = list(CASES)


def solve(name, **options):
    """The seed tells a worker which case a task is from."""
    case = CASES[name]
    return bh.solve(case.make(), case.method, seed=NAMES.index(name), **{"threads": 1, **options})


def at_work(control):
    """Whether this look at the limits comes from within the case's method."""
    name = NAMES[control.options.seed]
    code = f"{os.sep}{CASES[name].code}".replace("/", os.sep)
    frames = [frame for frame, _ in walk_stack(sys._getframe()) if code in frame.f_code.co_filename]
    if frames and name == "pentagons":
        return bool((frames[0].f_locals["self"].problem.side > 1).any())
    if frames and name == "after reductions":
        return frames[0].f_code.co_name == "run" and control.nodes > 0
    return bool(frames)


@pytest.fixture(autouse=True)
def one_search_each(monkeypatch):
    """So that no other search, and no elimination, ends a small problem before the method has had its turn."""
    run = Contest.run

    def alone(self, part, control, budget):
        wanted = CASES[NAMES[control.options.seed]].search
        self.entries = [entry for entry in self.entries if type(entry.search.prepared).__name__ == wanted][
            :1
        ] or self.entries
        return run(self, part, control, budget)

    monkeypatch.setattr(Contest, "run", alone)
    monkeypatch.setattr("boxhull.solver.methods.branch.search._FINISHING", 0)
    monkeypatch.setattr("boxhull.solver.bounds.patches.cover._LEAST_NODES", 12)
    for constant, value in {"_FIRST_ENTRIES": 100, "_MOST_ENTRIES": 100, "_ROOT_STEPS": 15}.items():
        monkeypatch.setattr(f"boxhull.solver.bounds.patches.bound.{constant}", value)


@cache
def optimum(name):
    result = solve(name)
    assert result.status == "optimal"
    return result.objective


def assert_true(name, result, status):
    problem = result.problem
    assert result.status == status and -np.inf < result.bound <= optimum(name) + 1e-12 * abs(optimum(name))
    if result.x is None:
        assert problem.constraints and result.objective == result.gap == np.inf
        return
    (assert_within_gap if status == "optimal" else assert_sound)(
        problem, result, optimum(name), *[1e-4] * (status == "optimal")
    )
    if problem.constraints:
        assert_feasible(problem, result.x)


@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
@pytest.mark.parametrize("name", CASES)
def test_a_stop_within_the_method_leaves_the_truth(name, status, monkeypatch):
    optimum(name)
    stops, check = [], Control.check

    def stop(self, phase, fraction=None):
        if stops or at_work(self):
            stops.append(phase)
            if status == "interrupted":
                raise KeyboardInterrupt
        check(self, phase, fraction)

    monkeypatch.setattr("boxhull.core.control.now", lambda: 2e6 * len(stops))
    monkeypatch.setattr(Control, "check", stop)
    try:
        result = solve(name, time_limit=1e6)
    except bh.Interrupted as interrupt:
        result = interrupt.result
    assert len(stops) == 1
    assert_true(name, result, status)


@pytest.mark.parametrize("name", CASES)
def test_next_to_no_memory_leaves_the_truth(name):
    assert_true(name, solve(name, memory_limit=2000), CASES[name].starved)


@pytest.mark.parametrize("name", CASES)
def test_little_memory_leaves_the_truth(name):
    result = solve(name, memory_limit=1e7 if name == "contraction" else 4e5)  # whose cases would take too long in less
    assert_true(name, result, "optimal" if result.gap <= 1e-4 else "memory_limit")


def test_a_limit_in_the_polishing_under_rows_keeps_clarabels_answer(monkeypatch):
    phases, check = [], Control.check
    best = optimum("convex with rows")
    monkeypatch.setattr(Control, "check", lambda self, phase: phases.append(phase) or check(self, phase))
    monkeypatch.setattr("boxhull.core.control.now", lambda: 2e6 * ("local search" in phases))
    result = solve("convex with rows", time_limit=1e6)
    assert phases[-2:] == ["conic solve", "local search"] and result.objective == pytest.approx(best, rel=1e-6)
    assert_true("convex with rows", result, "optimal")


def test_a_large_two_valued_problem_keeps_to_the_memory_limit():
    problem = bh.generate("grid", 10_000, 100, "none")
    bh.solve(bh.generate("grid", 900, 30, "none"), memory_limit=1e5)  # loads the kernels
    tracemalloc.start()
    result = bh.solve(problem, memory_limit=6e6, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "memory_limit" and peak < 6e6 + 300 * problem.n  # the second for the problem's own arrays


@pytest.mark.parametrize("time_limit", [None, 0])
def test_a_solve_gives_its_memory_back_at_once(time_limit, request):
    problem = bh.generate("tree", 20_000)
    bh.solve(problem, time_limit=time_limit)
    gc.disable()
    request.addfinalizer(gc.enable)
    tracemalloc.start()
    result = bh.solve(problem, time_limit=time_limit)
    left = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert left < 2 * result.x.nbytes


def test_the_products_of_a_dense_row_keep_to_the_memory_limit(monkeypatch):
    entries, add = [], Simplex.add
    monkeypatch.setattr(Simplex, "add", lambda self, new: add(self, new) or entries.append(self.rows[0].nnz))
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    problem = with_budget(bh.generate("grid", 225, 15, "all"))
    bh.solve(problem, "branch", memory_limit=4e6, threads=1, callback=lambda _: len(entries) > 2)
    assert len(entries) > 2 and 250 * max(entries) < 1.5 * 4e6  # the other cuts take no more than their share


def holding(folder, sent):
    """A `check` that holds each case, of those that are sent or the others, within its method until the worker is dead."""
    check = Control.check

    def hold(self, phase, fraction=None):
        name = NAMES[self.options.seed]
        if CASES[name].sent == sent and not (folder / "killed").exists() and at_work(self):
            (folder / name).touch()
            while not (folder / "killed").exists():
                time.sleep(0.1)
        check(self, phase, fraction)

    return hold


def hold_in_worker(folder):
    Control.check = holding(folder, sent=True)
    return os.getpid()


def test_a_worker_that_is_killed_while_every_method_is_at_work_changes_no_answer(tmp_path, monkeypatch):
    """One death serves all, since a new worker takes seconds to start."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    for name in CASES:
        optimum(name)
    monkeypatch.setattr(Control, "check", holding(tmp_path, sent=False))
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2 * len(CASES), **options) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(len(CASES)) as pool,
    ):
        [worker] = client.run(hold_in_worker, tmp_path).values()
        solves = {name: pool.submit(solve, name, executor=client, threads=2) for name in CASES}
        try:
            while not all((tmp_path / name).exists() or solves[name].done() for name in CASES):
                time.sleep(0.1)
            os.kill(worker, signal.SIGKILL)
        finally:
            (tmp_path / "killed").touch()
        for name, future in solves.items():
            assert_true(name, future.result(), "optimal")
        assert worker not in client.run(os.getpid).values()
    assert [name for name in CASES if not (tmp_path / name).exists()] == []

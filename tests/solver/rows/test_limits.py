"""Limits, Ctrl-C, callbacks, starts and workers, under rows."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import boxhull as bh
from tests.core.test_parallel import Counting, cluster  # noqa: F401
from tests.rows_oracle import assert_feasible
from tests.stopping import stopped_results


def with_budget(problem, seed=1):
    weights = np.random.default_rng(seed).random(problem.n)
    return problem.replace(constraints=(weights, None, 0.3 * weights.sum()))


def labelled(groups, labels):
    q = np.random.default_rng(0).integers(0, 10, (groups * labels,) * 2)
    return bh.Problem(q, integrality=1, constraints=(np.kron(np.eye(groups), np.ones(labels)), 1, 1))


def polytope(n, integrality=0, convex=False):
    rng = np.random.default_rng(n)
    q, a = rng.normal(size=(n, n)), rng.integers(1, 9, (4, n))
    return bh.Problem(
        q @ q.T if convex else q, None, 0, 3, 0, "min", integrality, None, (a, *[a @ (np.arange(n) % 3)] * 2)
    )


def choice(n):
    return bh.Problem(
        np.random.default_rng(n).normal(size=(n, n)), integrality=1, constraints=(np.ones(n), n // 2, n // 2)
    )


def knapsack(n):
    rng = np.random.default_rng(n)
    return bh.Problem(-rng.integers(0, 100, (n, n)), integrality=1, constraints=(rng.integers(1, 50, n), None, 12 * n))


WORK = {
    "priced": (lambda: with_budget(bh.generate("grid", 60, 3, "none")), "auto", {"pricing", "local search", "branch"}),
    "cells": (lambda: with_budget(bh.generate("grid", 30, 3, "half")), "auto", {"cells"}),
    "tables": (lambda: labelled(6, 3), "auto", {"presolve", "elimination"}),
    "messages": (lambda: labelled(7, 4), "branch", {"messages"}),
    "lp": (lambda: polytope(8), "auto", {"linear bound"}),
    "convex": (lambda: polytope(7, np.arange(7) < 3, True), "auto", {"conic solve"}),
    "lifted": (lambda: choice(24), "branch", {"lifted bound", "local search"}),
    "perspective": (lambda: polytope(9, np.arange(9) < 6, True), "branch", {"perspective bound"}),
}


@pytest.mark.parametrize("work", WORK)
def test_every_phase_stops_with_the_truth(work, monkeypatch):
    make, method, expected = WORK[work]
    problem = make()
    optimum = bh.solve(problem, method, threads=1).objective
    for result in stopped_results(problem, method, expected, monkeypatch, threads=1):
        assert -np.inf < result.bound <= optimum + 1e-12 * abs(optimum)
        if result.x is None:
            assert result.objective == result.gap == np.inf
        else:
            assert_feasible(problem, result.x)
            assert result.objective == problem.evaluate(result.x)


def test_a_callback_sees_no_point_and_then_one(monkeypatch):
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    seen, problem = [], polytope(10, 1)
    result = bh.solve(problem, "branch", callback=lambda now: seen.append(now) or now.objective < np.inf, threads=1)
    assert seen[0].objective == seen[0].gap == np.inf and np.isfinite(seen[0].bound)
    assert result.status == "interrupted" and result.objective <= seen[-1].objective + 1e-9
    assert_feasible(problem, result.x)


def test_a_start_that_is_a_little_off_is_mended():
    problem = polytope(8)
    best = bh.solve(problem, threads=1)
    result = bh.solve(problem, start=np.clip(best.x + 1e-8, 0, 3), threads=1)
    assert result.objective == pytest.approx(best.objective, rel=1e-9) and result.violation < 1e-13


def test_the_same_seed_gives_the_same_run():
    first, second = (bh.solve(polytope(10), threads=1) for _ in range(2))
    assert (first.bound, first.x.tolist()) == (second.bound, second.x.tolist())
    assert pickle.loads(pickle.dumps(first)).violation == first.violation


SEARCHES = {
    "priced": lambda: with_budget(bh.generate("band", 40, 3, "none").replace(integrality=1)),
    "messages": lambda: labelled(10, 5),
    "lp": lambda: polytope(11, 1),
    "lifted": lambda: knapsack(50),
    "convex": lambda: polytope(9, np.arange(9) < 6, True),
}


@pytest.mark.parametrize("search", SEARCHES)
def test_workers_change_no_answer(search):
    problem = SEARCHES[search]()
    alone = bh.solve(problem, "branch", threads=1)
    with Counting(2) as executor:
        results = bh.solve(problem, "branch", executor=executor), bh.solve(problem, "branch", threads=2)
    assert executor.tasks > 1
    for result in results:
        assert result.status == "optimal" and result.objective == pytest.approx(alone.objective, rel=1e-4)
        assert_feasible(problem, result.x)


@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_other_processes_serve(kind, request, caplog):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        executor = pool if kind == "processes" else request.getfixturevalue("cluster")
        for problem in (SEARCHES["priced"](), SEARCHES["lp"]()):
            result = bh.solve(problem, "branch", executor=executor)
            assert result.status == "optimal"
            assert result.objective == pytest.approx(bh.solve(problem, threads=1).objective, rel=1e-4)
    assert "worker failed" not in caplog.text


def test_tables_that_do_not_fit_give_way():
    problem = labelled(8, 5)
    assert bh.solve(problem, "elimination", memory_limit=1e5).status == "memory_limit"
    tight, free = bh.solve(problem, memory_limit=6e5, threads=1), bh.solve(problem, "elimination")
    assert (tight.status, tight.method, tight.objective) == ("optimal", "branch", free.objective)

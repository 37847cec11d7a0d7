"""Limits and Ctrl-C in every phase, mostly on a clock that the test moves."""

import os
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import count

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control
from tests.oracle import assert_sound
from tests.problems import dense_problem
from tests.stopping import stopped_results


def convex_chain():
    step = sp.eye_array(399, 400) - sp.eye_array(399, 400, k=1)
    return bh.Problem(step.T @ step, 1e-4 * np.sin(np.arange(400) / 30))


def correlated_fit(integrality):
    rng = np.random.default_rng(0)
    return bh.least_squares(rng.random((30, 20)), rng.normal(size=30), -1, 1, integrality)


WORK = {
    "elimination": (lambda: bh.generate("grid", 300, 15, "none"), "elimination", {"ordering", "elimination"}),
    "cases": (lambda: bh.generate("band", 24, 18, "none"), "elimination", {"conditioning"}),
    "socp": (lambda: bh.generate("tree", 30), "socp", {"formulation", "conic solve"}),
    "cells": (lambda: bh.generate("grid", 60, 3, "all"), "cells", {"presolve", "cells"}),
    "convex": (convex_chain, "auto", {"factorisation", "local search"}),
    "fit": (lambda: correlated_fit(0), "auto", {"factorisation"}),
    "integers": (lambda: correlated_fit(1), "auto", {"factorisation", "enumeration"}),
    "sdp": (lambda: dense_problem(50, 1), "branch", {"branch", "semidefinite bound", "local search"}),
    "lp": (lambda: bh.generate("grid", 100, 10), "branch", {"linear bound", "cuts"}),
}


@pytest.mark.parametrize("work", WORK)
def test_every_phase_stops_with_a_point_and_a_bound(work, monkeypatch):
    make, method, expected = WORK[work]
    problem = make()
    options = {"threads": 1, "memory_limit": 4e5 if work == "cases" else None}
    optimum = bh.solve(problem, gap=1e-9).objective
    for result in stopped_results(problem, method, expected, monkeypatch, **options):
        assert np.isfinite(result.bound)
        assert_sound(problem, result, optimum)


def cube(side):
    path, one = sp.eye_array(side, k=1), sp.eye_array(side)
    edges = sp.coo_array(
        sum(sp.kron(sp.kron(a, b), c) for a, b, c in ((path, one, one), (one, path, one), (one, one, path)))
    )
    edges.data = edges.data * np.random.default_rng(0).choice([-1, 1], edges.nnz)
    return bh.Problem(edges, None, -1, 1)


def test_a_limit_on_a_wide_cube(monkeypatch):
    ticks = count()
    monkeypatch.setattr("boxhull.core.control.now", lambda: next(ticks) / 100)
    result = bh.solve(cube(12), time_limit=0.5)
    assert result.status == "time_limit" and result.seconds < 0.6
    assert -4753 < result.bound < result.objective < -2000  # there are 4752 edges


def test_a_long_search_for_an_order_leaves_time_for_a_good_point(monkeypatch):
    problem, now, check = cube(12), [0.0], Control.check

    def slow_ordering(self, phase, fraction=None):
        now[0] += 0.3 if phase == "ordering" else 0.02
        check(self, phase, fraction)

    monkeypatch.setattr("boxhull.core.control.now", lambda: now[0])
    monkeypatch.setattr(Control, "check", slow_ordering)
    result = bh.solve(problem, time_limit=1, threads=1)
    assert (result.status, result.method) == ("time_limit", "branch") and 1 <= result.seconds < 1.3
    assert result.objective < 1.05 * bh.solve(problem, time_limit=0).objective


def test_a_limit_within_a_short_elimination_finds_a_good_point(monkeypatch):
    problem, now, check = bh.generate("grid", 576, 24, "none"), [0.0], Control.check
    optimum = bh.solve(problem, threads=1).objective

    def slow_tables(self, phase, fraction=None):
        now[0] += phase == "elimination"
        check(self, phase, fraction)

    monkeypatch.setattr("boxhull.core.control.now", lambda: now[0])
    monkeypatch.setattr(Control, "check", slow_tables)
    result = bh.solve(problem, time_limit=0.5, threads=1)
    assert (result.status, result.method) == ("time_limit", "elimination") and result.objective < 0.98 * optimum


def test_ctrl_c_ends_a_loop_of_solves():
    def press(progress):
        if progress.objective < -2000:
            raise KeyboardInterrupt

    started = []
    with pytest.raises(KeyboardInterrupt) as caught:
        for k in range(3):
            started.append(k)
            bh.solve(cube(12), callback=press)
    assert started == [0] and caught.value.result.objective < -2000


def test_the_memory_limit_holds_when_cells_give_way_to_branching():
    problem = bh.generate("band", 40, 6, "all")
    optimum = bh.solve(problem, "branch", 1e-7).objective
    bh.solve(problem, memory_limit=3e6, threads=1)
    tracemalloc.start()
    result = bh.solve(problem, memory_limit=3e6, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_sound(problem, result, optimum)
    assert result.status == "optimal" and peak < 3.6e6


def test_a_search_that_cannot_fit_says_so():
    problem = dense_problem(50, 1)
    result = bh.solve(problem, memory_limit=1e5)
    assert result.status == "memory_limit" and result.objective < 0
    assert_sound(problem, result, bh.solve(problem, gap=1e-8).objective)


def test_solves_in_several_threads_do_not_disturb_each_other():
    def answer(work):
        result = bh.solve(WORK[work][0](), WORK[work][1], threads=1)
        return result.status, result.bound, result.x.tolist()

    alone = [answer(work) for work in WORK]
    with ThreadPoolExecutor(4) as pool:
        hurried = pool.submit(bh.solve, cube(8), time_limit=0)
        assert list(pool.map(answer, [*WORK, *WORK])) == alone * 2
    assert hurried.result().status == "time_limit"


def test_a_real_ctrl_c_inside_a_kernel_keeps_the_incumbent(request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    problem = cube(10)
    bh.solve(problem, time_limit=0.3, threads=1)
    for delay in np.linspace(0.01, 0.15, 25):
        press = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
        with pytest.raises(bh.Interrupted) as caught:
            bh.solve(
                problem,
                time_limit=60,
                threads=1,
                callback=lambda _, press=press: None if press.ident else press.start(),
            )
        assert caught.value.result.objective < 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("step", "status"), [("solve.scale_for", "interrupted"), ("state.descend", "time_limit")])
def test_a_real_ctrl_c_before_or_after_the_work_carries_a_result(step, status, monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    module, name = step.split(".")
    function = getattr(module := import_module(f"boxhull.solver.{module}"), name)
    monkeypatch.setattr(module, name, lambda *given: signal.raise_signal(signal.SIGINT) or function(*given))
    with pytest.raises(bh.Interrupted) as caught:
        bh.solve(cube(4), time_limit=0)
    assert caught.value.result.status == status and caught.value.result.objective < 0

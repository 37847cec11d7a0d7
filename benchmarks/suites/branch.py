"""Branch and bound."""

from __future__ import annotations

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, percent, significant, table
from benchmarks.runner import Runner
from boxhull.support.text import memory


def anytime(runner: Runner) -> str:
    limits = dict.fromkeys(["wide/gset/G62.mc.gz", "wide/dimacs/toruspm3-15-50.mc.gz", "qubo/bqp250-1.sparse"], 10)
    limits |= {"grid 900 30 half": 60, "grid 100000 316 half": 30}
    rows = []
    for name in instances.available(list(limits)):
        limit, known = 2 if runner.quick else limits[name], instances.known().get(name)
        run = runner.ours(name, limit)
        off = percent(max(abs(run.objective / known.value - 1) - 1e-8, 0)) if known else "–"
        ended = "proven in " if run.proven else "stopped at "
        rows.append(
            [
                instances.label(name),
                f"{limit} s",
                f"{ended}{significant(run.seconds, 3)} s",
                off,
                percent(run.gap),
                memory(run.memory),
            ]
        )
    return table(["Instance", "Limit", "Outcome", "Off the listed value by", "Gap", "Peak memory"], rows)


def _long_search(**options: Any) -> float:
    rng, n = np.random.default_rng(0), 110
    q = np.triu(rng.integers(-50, 51, (n, n)))
    return _seconds(bh.Problem(q, rng.integers(-20, 21, n) - (q + q.T).sum(axis=1) / 2), **options)


def _long_elimination(**options: Any) -> float:
    """A cut in a complete graph."""
    q = np.triu(np.random.default_rng(0).choice([-1, 1], (38, 38)), 1)
    return _seconds(bh.Problem(q, -(q + q.T).sum(axis=1) / 2, integrality=1), method="elimination", **options)


def _seconds(problem: bh.Problem, **options: Any) -> float:
    result = bh.solve(problem, **options)
    assert result.status == "optimal"
    return result.seconds


_SHARED_WORK = {"A search": _long_search, "An elimination": _long_elimination}


def _worker_times(name: str) -> list[float]:
    solve = _SHARED_WORK[name]
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        pair = max(future.result() for future in [pool.submit(solve, threads=1) for _ in range(2)])
        processes = solve(executor=pool)
    return [solve(threads=1), solve(threads=2), processes, pair]


def workers(runner: Runner) -> str:
    rows = []
    for name in _SHARED_WORK:
        one, *others = runner.measure(_worker_times, name)
        cells = [
            f"{duration(time)}, {significant(work * one / time)}×" for time, work in zip(others, (1, 1, 2), strict=True)
        ]
        rows.append([name, duration(one), *cells])
    return table(["Work", "One thread", "Two threads", "Two processes", "Two separate solves at once"], rows)

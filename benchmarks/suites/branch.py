"""Branch and bound."""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from typing import Any

import numpy as np

import boxhull as bh
from benchmarks import figures, instances
from benchmarks.report import duration, geometric_mean, percent, significant, table
from benchmarks.runner import Run, Runner
from benchmarks.suites import cells, elimination
from benchmarks.tables import PEER_NAMES, against
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.protocol import Root
from boxhull.support.text import memory

PUBLIC = ("maxcut/t2g*", "maxcut/t3g5*", "qubo/gka*", "qubo/bqp100-1*", "maxcut/pm1s*")


def _summary(solver: str, runs: list[Run | None], limit: float) -> list[object]:
    if not any(runs):
        return [solver, *"–––"]
    proven = [run.seconds for run in runs if run and run.proven and run.seconds <= limit]
    mean = geometric_mean(proven + [limit] * (len(runs) - len(proven)), 1)
    slowest = duration(max(proven)) if len(proven) == len(runs) else f"> {duration(limit)}"
    return [solver, f"{len(proven)} of {len(runs)} within {limit} s", duration(mean), slowest]


def _boxqp_runs(runner: Runner, sampled: bool) -> tuple[dict[str, list[Run | None]], float]:
    """Gurobi runs on all instances, and the other peers on every ninth."""
    names = instances.files("boxqp/*")[:: 9 if sampled or runner.quick else 1]
    limit = 1 if runner.quick else 40
    runs: dict[str, list[Run | None]] = {"Boxhull": [runner.ours(name) for name in names]}
    runs["Gurobi"] = [runner.peer("gurobi", name, limit) for name in names]
    for peer in ("cplex", "scip") if sampled else ():
        runs[PEER_NAMES[peer]] = [runner.peer(peer, name, min(limit, 10)) for name in names]
    return runs, min(limit, 10) if sampled else limit


def boxqp(runner: Runner) -> str:
    (every, limit), (sample, short) = _boxqp_runs(runner, False), _boxqp_runs(runner, True)
    rows = [_summary(solver, runs, limit) for solver, runs in every.items()]
    rows += [_summary(f"{solver}, every ninth", runs, short) for solver, runs in sample.items()]
    lost = [
        ours.seconds / peer.seconds
        for ours, peer in zip(*every.values(), strict=True)
        if peer and peer.proven and peer.seconds < ours.seconds
    ]
    losses = f"\n\nGurobi is faster on {len(lost)} of them, by up to {significant(max(lost))}×." if lost else ""
    return table(["Solver", "Proven", "Shifted geometric mean", "Slowest"], rows) + losses


def wide_public(runner: Runner) -> str:
    return against(runner, instances.files(*PUBLIC)[:: 3 if runner.quick else 1], {"scip": 20})


def profiles(runner: Runner) -> str:
    figure, (families, public) = figures.panels(2)
    cases = [(name, elimination.STABLE_PEERS, 1e-4) for name in elimination.STABLE] + [
        (name, cells.SMALL_PEERS, 1e-6) for name in cells.SMALL
    ]
    runs: dict[str, list[Run | None]] = {"Boxhull": [runner.ours(name, gap=gap) for name, _, gap in cases]}
    for peer in elimination.STABLE_PEERS:
        runs[PEER_NAMES[peer]] = [
            runner.peer(peer, name, 1 if runner.quick else limits[peer], gap) for name, limits, gap in cases
        ]
    figures.profile(families, "Our sparse families, n = 200", runs)
    if instances.files("boxqp/*"):
        figures.profile(public, "The public BoxQP set", _boxqp_runs(runner, False)[0])
    return figures.save(figure, runner.folder, "profiles", "Performance profiles")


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


def _lp_bounds(name: str) -> list[float]:
    """The last bound and the seconds, without the cones and with them."""
    model, answers = Model.of(instances.load(name)), []
    for LinearBound.cones in (False, True):
        start = time.perf_counter()
        *_, last = islice(
            LinearBound(Root(Frame.of(model), Control(), np.random.default_rng(0)), model, None).iterates(lambda: 0), 40
        )
        answers += [last.bound, time.perf_counter() - start]
    return answers


def lp_cones(runner: Runner) -> str:
    rows = []
    for name in ("tree 400 1 stable", "grid 400 8 stable", "grid 400 8 half"):
        best, answers = runner.ours(name, gap=1e-6).objective, runner.measure(_lp_bounds, name)
        rows.append([name, *(f"{percent(abs(answers[k] / best - 1))} in {duration(answers[k + 1])}" for k in (0, 2))])
    return table(["Instance", "Root gap without the cones", "With them"], rows)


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

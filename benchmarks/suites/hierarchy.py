"""Blocks on adjacent plus nodes: the gap that they close on sparse graphs, and the exact hull for small clusters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, table
from benchmarks.runner import Runner, timed

SHAPES = ("tree {} 1 half", "tree {} 1 all", "cycle {} 2 all", "band {} 2 all", "grid {} 3 half")
ALL_NEIGHBOURS = 99


class Relaxation(NamedTuple):
    families: str
    level: int = 1
    lazy: bool = False

    def __str__(self) -> str:
        return self.families + f", {self.level}" * (self.level > 1) + ", lazy" * self.lazy


STRONGEST = Relaxation("pairs+triples+bags", 4, lazy=True)


class Outcome(NamedTuple):
    closed: float
    """The share of the gap from level 1."""
    seconds: float
    cones: int

    def __str__(self) -> str:
        return f"{self.closed:z.3%}, {duration(self.seconds)}"


def _outcomes(problem: bh.Problem, builds: list[Callable[[], bh.Formulation]]) -> list[Outcome]:
    best, base = bh.solve(problem, gap=1e-8, threads=1).objective, bh.relax(problem, "soc", 1).solve().bound

    def outcome(build: Callable[[], bh.Formulation]) -> Outcome:
        seconds, (built, solution) = timed(lambda: lambda: ((built := build()), built.solve(threads=1)))
        assert solution.bound <= best
        return Outcome((solution.bound - base) / (best - base), seconds, built.size.cones)

    return list(map(outcome, builds))


def _relaxations(name: str, *chosen: Relaxation) -> list[Outcome]:
    problem = instances.load(name)
    return _outcomes(problem, [partial(bh.relax, problem, one.families, one.level, lazy=one.lazy) for one in chosen])


def _with_small_clusters(problem: bh.Problem, most: int) -> bh.Problem:
    """In order, a square changes sign if its node would make a cluster too large."""
    q, cluster = problem.Q, dict[int, set[int]]()
    for i in np.flatnonzero(q.diagonal() > 0).tolist():
        joined = {i}.union(*(cluster.get(j, ()) for j in q.indices[q.indptr[i] : q.indptr[i + 1]].tolist()))
        if len(joined) <= most:
            cluster |= dict.fromkeys(joined, joined)
    change = np.where(np.isin(np.arange(problem.n), list(cluster)), 0, -1.25 * q.diagonal().clip(0))
    return problem.replace(Q=q + sp.diags_array(change), c=problem.c - change)


def _semidefinite_hull(name: str) -> list[Outcome]:
    problem = _with_small_clusters(instances.load(name), 3)
    return _outcomes(problem, [partial(bh.hull, problem, semidefinite=True)])


def _measure(runner: Runner, function: Callable[..., list[Outcome]], *arguments: object) -> list[Outcome]:
    return [Outcome(*found) for found in runner.measure(function, *arguments)]


def hierarchy(runner: Runner) -> str:
    columns = [Relaxation("soc", 3), Relaxation("pairs", 3), Relaxation("pairs+bags", 3), STRONGEST]
    names = [shape.format(30 if runner.quick else 500) for shape in SHAPES]
    rows = [[name, *_measure(runner, _relaxations, name, *columns)] for name in names]

    small, rivals = f"tree {20 if runner.quick else 40} 1 all", [Relaxation("sdp+mc+tri"), STRONGEST]
    others = [[small, *pair] for pair in zip(rivals, _measure(runner, _relaxations, small, *rivals), strict=True)]
    others.append([f"{names[0]}, in clusters of up to 3", "hull", *_measure(runner, _semidefinite_hull, names[0])])
    return (
        table(["Instance", *map(str, columns)], rows)
        + "\n\n"
        + table(["Instance", "Formulation", "Gap closed, time"], others)
    )


def lazy(runner: Runner) -> str:
    rows = []
    for shape in ("cycle {} 2 all", "tree {} 1 all"):
        for name in map(shape.format, (250,) if runner.quick else (1000, 4000, 16000)):
            (found,) = _measure(runner, _relaxations, name, Relaxation("pairs", ALL_NEIGHBOURS, lazy=True))
            rows.append([name, found, f"{found.cones:,}"])
    return table(["Instance", "Gap closed, time", "Cones at the end"], rows)

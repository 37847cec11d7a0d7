"""All public instances with rows, against Gurobi where its licence allows, and else CPLEX or SCIP."""

from __future__ import annotations

import math
from typing import NamedTuple

import boxhull as bh
from benchmarks import instances, solvers
from benchmarks.report import duration, geometric_mean, outcome, table
from benchmarks.runner import Run, Runner
from benchmarks.tables import PEER_NAMES
from boxhull.support.text import memory

_LIMIT, _SHIFT = 30, 1.0
"""Seconds of a run, and of the shift in the geometric mean."""


class Pair(NamedTuple):
    name: str
    ours: Run
    early: bool
    """Whether we had a point within a second."""
    peer: str
    theirs: Run | None

    @property
    def near(self) -> bool:
        """Whether our point is within 1% of the listed value."""
        value = instances.known()[self.name].value
        return abs(self.ours.objective - value) <= 0.01 * abs(value) + 1e-9

    @property
    def lost(self) -> bool:
        """Whether we have no proof, or took a second and twice the peer's time."""
        quicker = self.theirs and self.theirs.proven and self.ours.seconds > max(1, 2 * self.theirs.seconds)
        return bool(quicker) or not self.ours.proven


def _has_point_early(name: str) -> bool:
    problem = instances.load(name)
    result = bh.solve(problem, time_limit=1, threads=1, callback=lambda now: math.isfinite(now.objective))
    return result.x is not None


def _limit(runner: Runner) -> float:
    return 1 if runner.quick else _LIMIT


def pair(runner: Runner, name: str) -> Pair:
    limit, problem = _limit(runner), instances.load(name)
    peer = next(peer for peer in ("gurobi", "cplex", "scip") if solvers.licensed(peer, problem))
    return Pair(
        name, runner.ours(name, limit), runner.measure(_has_point_early, name), peer, runner.peer(peer, name, limit)
    )


def _pairs(runner: Runner) -> list[Pair]:
    return [pair(runner, name) for name in instances.files("rows/*/*")[:: 10 if runner.quick else 1]]


def _line(title: str, pairs: list[Pair], limit: float) -> list[object]:
    cells: list[object] = [title, len(pairs)]
    for runs in ([pair.ours for pair in pairs], [pair.theirs for pair in pairs if pair.theirs]):
        times = [run.seconds if run.proven else limit for run in runs]
        cells += [sum(run.proven for run in runs), duration(geometric_mean(times, _SHIFT))] if runs else ["–", "–"]
    counts = sum(pair.early for pair in pairs), sum(pair.near for pair in pairs)
    return [*cells, *counts, memory(max(pair.ours.memory for pair in pairs))]


def sets(runner: Runner) -> str:
    pairs = _pairs(runner)
    folders = sorted({pair.name.split("/")[1] for pair in pairs})
    groups = {folder: [pair for pair in pairs if pair.name.split("/")[1] == folder] for folder in folders}
    groups |= {"All": pairs, "All that Gurobi takes": [pair for pair in pairs if pair.peer == "gurobi"]}
    header = [
        "Set",
        "Files",
        "Proven",
        "Mean",
        "Peer: proven",
        "Peer: mean",
        "Point in 1 s",
        "Within 1%",
        "Peak memory",
    ]
    return table(header, [_line(title, group, _limit(runner)) for title, group in groups.items() if group])


def losses(runner: Runner) -> str:
    lost = [pair for pair in _pairs(runner) if pair.lost]
    rows = [
        [instances.label(pair.name), outcome(pair.ours), PEER_NAMES[pair.peer], outcome(pair.theirs)] for pair in lost
    ]
    return table(["Instance", "Boxhull", "Peer", "Its time"], rows)

"""Every public set, against the best of the peers that take each file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import boxhull as bh
from benchmarks import figures, instances, solvers
from benchmarks.report import duration, geometric_mean, outcome, significant, table
from benchmarks.runner import Run, Runner
from benchmarks.tables import PEER_NAMES
from boxhull.support.text import memory

LIMIT, _SHIFT = 10, 1.0
"""Seconds of a run, and of the shift in the geometric mean."""
_DWAVE_WORK = 1e9
"""Table entries past which dwave-samplers is not tried. It would need a minute, and may fill the memory."""

BOXES = {
    "BoxQP": ["boxqp/*"],
    "CUTEst, bounds only": ["cutest/*"],
    "MINLPLib, multilinear": ["multilinear/*"],
}
QUBOS = {
    "QPLIB QUBOs (Mittelmann)": ["qplib/*.lp", "qplib/QPLIB_5755.*", "wide/qplib/*"],
    "Biq Mac": ["wide/biqmac/*", "qubo/*.sparse", "maxcut/ising*", "maxcut/pm1s*", "maxcut/t[23]g*"],
    "Gset and DIMACS tori": ["maxcut/G*", "wide/gset/*", "wide/dimacs/*"],
    "Chimera, Pegasus, Zephyr": ["wide/chimera/*", "qubo/chimera_*", "wide/pegasus/*"],
    "Max-cut on real networks": ["maxcut/imgseg_*", "maxcut/bio-*", "maxcut/ego-*", "maxcut/mannino*", "wide/real/*"],
}
ROWS = {
    "QPLIB with rows": ["rows/qplib/*"],
    "RandQP": ["rows/randqp/*"],
    "GLOBALLib and CUTEr": ["rows/globallib/*", "rows/cuter/*"],
    "Standard QP": ["rows/stqp/*"],
    "k-cluster": ["rows/kcluster/*"],
    "Bisection": ["rows/bisection/*"],
    "Maximum diversity": ["rows/maxdiv/*"],
    "Quadratic knapsack": ["rows/qkp/*"],
    "QAPLIB": ["rows/qap/*"],
    "Max-k-cut": ["rows/maxkcut/*"],
    "Portfolios": ["rows/portfolio/*"],
    "Labelling": ["rows/labels/*"],
}
KINDS = {"Bounds only": BOXES, "QUBO and max-cut": QUBOS, "Linear rows": ROWS}
"""Each set is the files that match its patterns."""


class Pair(NamedTuple):
    name: str
    ours: Run
    peer: str
    theirs: Run | None

    @property
    def slower(self) -> float:
        """Our time over the peer's, if that has a proof; and else 0."""
        return self.ours.seconds / self.theirs.seconds if self.theirs and self.theirs.proven else 0.0


def _is_narrow_qubo(name: str) -> bool:
    problem = instances.load(name)
    binary = problem.integrality.all() and not problem.lb.any() and (problem.ub == 1).all()
    return bool(binary and not problem.terms and bh.analyze(problem).work <= _DWAVE_WORK)


def _peers(runner: Runner, name: str) -> list[str]:
    """Gurobi, or past its licence the other two general solvers; and a specialist where there is one."""
    problem = instances.load(name)
    peers = ["gurobi"] if solvers.takes("gurobi", problem) else ["cplex", "scip"]
    if name.startswith("rows/labels/"):
        return ["toulbar2", *peers]
    narrow = problem.constraints is None and runner.has("dwave") and runner.measure(_is_narrow_qubo, name)
    return ["dwave", *peers] if narrow else peers


def _limit(runner: Runner) -> float:
    return 1 if runner.quick else LIMIT


def _pair(runner: Runner, name: str) -> Pair:
    ours = runner.ours(name, _limit(runner))
    return Pair(name, ours, *runner.best_peer(_peers(runner, name), name, _limit(runner)))


def _pairs(runner: Runner, sets: Iterable[list[str]]) -> list[Pair]:
    step = 10 if runner.quick else 1
    return [_pair(runner, name) for patterns in sets for name in instances.files(*patterns)[::step]]


def _mean(runs: list[Run | None], limit: float) -> float:
    return geometric_mean([run.seconds if run and run.proven else limit for run in runs], _SHIFT)


def _where_we_lose(pairs: list[Pair]) -> str:
    slower = [pair.slower for pair in pairs if pair.ours.proven and pair.slower > 1]
    missed = sum(not pair.ours.proven and pair.slower > 0 for pair in pairs)
    losses = [f"{missed} that only a peer proves"] if missed else []
    if slower:
        losses.append(f"{len(slower)} slower, by up to {significant(max(slower))}×")
    return "; ".join(losses) or "–"


def _line(title: str, pairs: list[Pair], limit: float) -> list[object]:
    ours, theirs = _mean([pair.ours for pair in pairs], limit), _mean([pair.theirs for pair in pairs], limit)
    winners = Counter(PEER_NAMES[pair.peer] for pair in pairs if pair.slower)
    proven = sum(pair.ours.proven for pair in pairs), winners.total()
    leader = winners.most_common(1)[0][0] if winners else "–"
    return [title, len(pairs), *proven, leader, duration(ours), f"{significant(theirs / ours)}×", _where_we_lose(pairs)]


def summary(runner: Runner) -> str:
    rows = []
    for kind, sets in KINDS.items():
        groups = {title: _pairs(runner, [patterns]) for title, patterns in sets.items()}
        groups[f"**{kind}, all**"] = _pairs(runner, sets.values())
        rows += [_line(title, pairs, _limit(runner)) for title, pairs in groups.items() if pairs]
    header = ["Set", "Files", "Boxhull proves", "Peers prove", "Best peer", "Our mean", "Ratio", "Where we lose"]
    return table(header, rows)


def profiles(runner: Runner) -> str:
    figure, axes = figures.panels(len(KINDS))
    for (kind, sets), ax in zip(KINDS.items(), axes, strict=True):
        pairs = _pairs(runner, sets.values())
        runs = {"Boxhull": [pair.ours for pair in pairs], "Best peer": [pair.theirs for pair in pairs]}
        figures.proven_by_time(ax, f"{kind}, {len(pairs)} files", runs, _limit(runner))
    return figures.save(figure, runner.folder, "profiles", "The public files that are proven within each time")


def losses(runner: Runner, sets: dict[str, list[str]]) -> str:
    """The files that we leave open, or on which we take over a second and twice the peer's time."""
    pairs = _pairs(runner, sets.values())
    lost = [pair for pair in pairs if not pair.ours.proven or (pair.ours.seconds > 1 and pair.slower > 2)]
    rows = [
        [instances.label(pair.name), outcome(pair.ours), PEER_NAMES.get(pair.peer, "–"), outcome(pair.theirs)]
        for pair in lost
    ]
    return table(["Instance", "Boxhull", "Best peer", "Its time"], rows)


def each_file(runner: Runner, patterns: list[str]) -> str:
    rows = [
        [
            instances.label(name),
            *(outcome(ours), f"{ours.objective:,.9g}", f"{ours.bound:,.9g}", memory(ours.memory)),
            *(PEER_NAMES.get(peer, "–"), outcome(theirs)),
        ]
        for name, ours, peer, theirs in _pairs(runner, [patterns])
    ]
    return table(["Instance", "Boxhull", "Value", "Bound", "Peak memory", "Best peer", "Its time"], rows)

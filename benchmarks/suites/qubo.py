"""Hard public QUBOs and max-cut graphs."""

from __future__ import annotations

import csv

import scipy.sparse as sp

import boxhull as bh
from benchmarks import instances
from benchmarks.recheck import least_value
from benchmarks.report import duration, geometric_mean, outcome, table
from benchmarks.runner import Runner
from boxhull.support.text import memory

_HOUR = 3600


def _published() -> dict[str, tuple[float, str]]:
    """By file, the least time in Mittelmann's table, and whose it is."""
    if not (path := instances.FOLDER / "wide" / "mittelmann.tsv").exists():
        return {}
    with path.open() as file:
        rows = {row.pop("QPLIB"): row for row in csv.DictReader(file, delimiter="\t")}
    return {
        instances.files(f"qplib/QPLIB_{number}.*", f"wide/qplib/QPLIB_{number}.*")[0]: min(
            (float(seconds), solver.split()[0]) for solver, seconds in row.items()
        )
        for number, row in rows.items()
    }


def mittelmann(runner: Runner) -> str:
    rows = []
    for name, (seconds, solver) in _published().items():
        run, best = runner.ours(name, 1 if runner.quick else 120), f"{seconds:,.0f} s, {solver}"
        cells = f"{run.objective:,.0f}", outcome(run), memory(run.memory), "unsolved" if seconds >= _HOUR else best
        rows.append([instances.label(name), *cells])
    return table(["Instance", "Value", "Boxhull", "Peak memory", "Best published, on other hardware"], rows)


def _plain_maximum(name: str) -> int:
    problem = instances.load(name)
    assert problem.sense == "max" and problem.integrality.all() and not problem.lb.any() and (problem.ub == 1).all()
    upper, linear = sp.coo_array(-2 * sp.triu(problem.Q, 1)), -problem.c - problem.Q.diagonal()
    return problem.constant - least_value(upper, linear, bh.analyze(problem).order)


def recheck(runner: Runner) -> str:
    """Of the sparse instances that are unsolved in Mittelmann's table."""
    names = [name for name, (seconds, _) in _published().items() if seconds >= _HOUR and "QPLIB_3" in name]
    rows = []
    for name in [name for name in names if "3838" in name or not runner.quick]:
        ours, plain = runner.ours(name, 120), runner.measure(_plain_maximum, name, timeout=_HOUR, ours=False)
        if not ours.objective == ours.bound == plain:
            runner.faults.append(
                f"boxhull on {name}: {ours.objective} and bound {ours.bound}, but the recheck gives {plain}"
            )
        rows.append([instances.label(name), f"{ours.objective:,.0f}", f"{ours.bound:,.0f}", f"{plain:,.0f}"])
    return table(["Instance", "Value", "Bound", "Plain elimination"], rows)


def _each(runner: Runner, names: list[str], limit: float) -> str:
    runs = {name: runner.ours(name, 1 if runner.quick else limit) for name in names}
    rows = [
        [instances.label(name), outcome(run), f"{run.objective:,.9g}", f"{run.bound:,.9g}", memory(run.memory)]
        for name, run in runs.items()
    ]
    return table(["Instance", "Time", "Value", "Bound", "Peak memory"], rows)


def tori(runner: Runner) -> str:
    patterns = "maxcut/G1[23].txt", "maxcut/G32.txt", "wide/gset/G33.*", "wide/gset/G57.*", "wide/dimacs/torusg3-*"
    return _each(runner, instances.files(*patterns), 30)


def chimera(runner: Runner) -> str:
    return _each(runner, instances.files("wide/chimera/*", "qubo/chimera_*"), 50)


def biqmac(runner: Runner) -> str:
    limit = 1 if runner.quick else 60
    if not (runs := {name: runner.ours(name, limit) for name in instances.files("wide/biqmac/*")}):
        return ""
    times = [min(run.seconds, limit) for run in runs.values()]
    slowest = ", ".join(f"{instances.label(name)} {outcome(run)}" for name, run in runs.items() if run.seconds > 10)
    row = [len(runs), sum(run.proven for run in runs.values()), duration(geometric_mean(times, 1)), slowest]
    return table(["Files", "Proven", "Shifted geometric mean", "Over 10 s"], [row])

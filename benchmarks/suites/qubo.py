"""Hard public QUBOs and max-cut graphs."""

from __future__ import annotations

import csv

import scipy.sparse as sp

import boxhull as bh
from benchmarks import instances
from benchmarks.recheck import least_value
from benchmarks.report import outcome, table
from benchmarks.runner import Runner
from boxhull.support.text import memory

_LIMIT, _HOUR = 60, 3600
"""Seconds: ours, and Mittelmann's."""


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
        run, best = runner.ours(name, 1 if runner.quick else _LIMIT), f"{seconds:,.0f} s, {solver}"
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
        ours, plain = runner.ours(name, _LIMIT), runner.measure(_plain_maximum, name, timeout=_HOUR, ours=False)
        if not ours.objective == ours.bound == plain:
            runner.faults.append(
                f"boxhull on {name}: {ours.objective} and bound {ours.bound}, but the recheck gives {plain}"
            )
        rows.append([instances.label(name), f"{ours.objective:,.0f}", f"{ours.bound:,.0f}", f"{plain:,.0f}"])
    return table(["Instance", "Value", "Bound", "Plain elimination"], rows)

"""The paper's class: elimination and the SOCP."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, outcome, significant, table
from benchmarks.runner import Runner, timed
from benchmarks.tables import against
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.options import Options
from boxhull.solver.methods.contraction import Contractor
from boxhull.solver.methods.elimination import eliminate
from boxhull.solver.tables.contraction import Contraction
from boxhull.solver.tables.contraction_plan import ContractionPlan
from boxhull.structure.ordering import find_order

STABLE = [
    f"{shape} stable"
    for shape in ("tree 200 1", "cycle 200 2", "grid 200 6", "ktree 200 4", "hubs 200 10", "band 200 4")
]


def stable(runner: Runner) -> str:
    return against(runner, STABLE, {"gurobi": 10})


def _hull_times(name: str) -> list[float]:
    problem = instances.load(name)
    building, formulation = timed(lambda: lambda: bh.hull(problem))
    solving, solution = timed(lambda: lambda: formulation.solve(threads=1))
    return [building, solving, solution.bound]


def socp(runner: Runner) -> str:
    rows = []
    for name in ("tree 10000 1 stable", "cycle 10000 2 stable"):
        (building, solving, bound), ours = runner.measure(_hull_times, name), runner.ours(name)
        error = f"{abs(bound / ours.objective - 1):.0e}"
        rows.append(
            [
                name,
                duration(building),
                duration(solving),
                error,
                outcome(ours),
                f"{significant(solving / ours.seconds)}×",
            ]
        )
    return table(["Instance", "Building the hull", "Clarabel", "Its bound is off by", "Elimination", "Ratio"], rows)


@numba.njit
def _bare_loop(a: np.ndarray, b: np.ndarray, out: np.ndarray, addends: np.ndarray) -> None:
    kind = out.dtype.type
    for addend in addends:
        for j in range(len(out)):
            out[j] = min(kind(a[j] + addend), kind(b[j] - addend))


def _bare_time(entries: np.ndarray, kind: np.dtype) -> float:
    """Seconds an entry, on a table of the size that the mean entry lies in. An output is two entries."""
    size = int((entries**2).sum() / entries.sum() / 2)
    arrays = [np.random.default_rng(0).integers(50, size=size).astype(kind) for _ in range(3)]
    addends = np.ones(max(int(min(entries.sum(), 1e10) / size / 2), 1), kind)
    _bare_loop(*arrays, addends[:1])
    return timed(lambda: lambda: _bare_loop(*arrays, addends))[0] / (2 * size * len(addends))


def _entry_times(name: str) -> list[Any]:
    """The type of an entry, and its seconds in one pass of the engine that the instance gets and in the bare loop."""
    model, control = Model.of(instances.load(name)), Control(Options(threads=1))
    ordering = find_order(model, model.plus, np.where(model.plus, 1.0, 2.0), control, passes=100, most_visits=3e7)
    if model.plus.any():
        tree, entries, kind = ordering.tree(model), ordering.entries, np.dtype(float)
        ours, _ = timed(lambda: lambda: eliminate(Part.of(model, model.lower), tree, control))
    else:
        contractor = Contractor(model, ordering.order)
        plan = ContractionPlan(contractor.tree, abs(weights := contractor.grids(math.inf)[0].weights))
        run, entries, kind = Contraction(plan, control, ""), plan.entries, np.dtype(f"i{plan.size}")
        run.minimum(weights)  # so that its memory has been touched, like the bare loop's
        ours, _ = timed(lambda: lambda: run.minimum(weights.copy()))
    return [kind.name, ours / entries.sum(), _bare_time(entries, kind)]


def table_entry(runner: Runner) -> str:
    rows = []
    names = [
        "maxcut/G11.txt",
        "wide/qplib/QPLIB_3650.lp.gz",
        "qplib/QPLIB_3850.lp",
        "band 2000 16 none",
        "grid 2000 16 stable",
    ]
    for name in instances.available(names):
        kind, *seconds = runner.measure(_entry_times, name)
        cells = [f"{significant(one * 1e9)} ns" for one in seconds]
        rows.append([instances.label(name), kind, *cells, f"{significant(seconds[0] / seconds[1])}×"])
    return table(["Instance", "Entries", "Boxhull", "Bare loop", "Ratio"], rows)

"""The paper's class: elimination and the SOCP."""

from __future__ import annotations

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
from boxhull.solver.methods.elimination import eliminate
from boxhull.structure.ordering import find_order
from boxhull.support.text import memory

STABLE = [
    f"{shape} stable"
    for shape in ("tree 200 1", "cycle 200 2", "grid 200 6", "ktree 200 4", "hubs 200 10", "band 200 4")
]
STABLE_PEERS = {"gurobi": 10, "cplex": 5, "scip": 5}


def stable(runner: Runner) -> str:
    return against(runner, STABLE, STABLE_PEERS)


def narrow_public(runner: Runner) -> str:
    names = instances.files("maxcut/imgseg_*", "maxcut/G11.txt")
    return against(runner, names[1:3] if runner.quick else names, {"dwave": 20, "scip": 20})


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


def growth(runner: Runner) -> str:
    rows, sizes = [], (10**4, 10**5) if runner.quick else (10**5, 10**6)
    for shape, width in (("tree", 1), ("cycle", 2), ("grid", 4)):
        small, large = (runner.ours(f"{shape} {n} {width} stable") for n in sizes)
        ratio = f"{significant(large.seconds / small.seconds, 3)}×"
        rows.append([f"{shape} {width} stable", outcome(small), outcome(large), ratio, memory(large.memory)])
    return table(["Family", *(f"n = {n:,}" for n in sizes), "Ratio", "Peak memory"], rows)


@numba.njit
def _bare_loop(a: np.ndarray, b: np.ndarray, out: np.ndarray, repeats: int) -> None:
    for repeat in range(repeats):
        for j in range(len(out)):
            out[j] = min(a[j] + repeat, b[j] + 1.0)


def _entry_times(name: str) -> list[float]:
    """Seconds an entry for elimination, and for the bare loop on a table of our average size. An output is two entries."""
    model, control = Model.of(instances.load(name)), Control(Options(threads=1))
    ordering = find_order(model, model.plus, np.full(model.n, 2.0), control)
    tree = ordering.tree(model)
    ours, _ = timed(lambda: lambda: eliminate(Part.of(model, model.lower), tree, control))
    size = int((ordering.entries**2).sum() / ordering.work / 2)
    arrays, repeats = [np.random.default_rng(0).random(size) for _ in range(3)], int(ordering.work / size / 2)
    _bare_loop(*arrays, 1)
    bare, _ = timed(lambda: lambda: _bare_loop(*arrays, repeats))
    return [ours / ordering.work, bare / (2 * size * repeats)]


def table_entry(runner: Runner) -> str:
    rows = []
    for name in instances.available(["band 2000 16 none", "maxcut/G11.txt"]):
        ours, bare = runner.measure(_entry_times, name)
        rows.append(
            [
                instances.label(name),
                f"{significant(ours * 1e9)} ns",
                f"{significant(bare * 1e9)} ns",
                f"{significant(ours / bare)}×",
            ]
        )
    return table(["Instance", "Elimination", "Bare loop", "Ratio"], rows)


def qplib(runner: Runner) -> str:
    rows = []
    for name in instances.available([f"qplib/QPLIB_{number}.lp" for number in (3852, 3565, 3745, 3705, 3506)]):
        one, two = (runner.ours(name, method="elimination", threads=threads) for threads in (1, 2))
        rows.append([instances.label(name), outcome(one), outcome(two), memory(one.memory), outcome(runner.ours(name))])
    return table(["Instance", "Elimination", "With two threads", "Peak memory", "`auto`"], rows)


def multilinear(runner: Runner) -> str:
    return against(runner, instances.files("multilinear/*"), {"scip": 5})

"""Linear rows: budgets on the families, one-of-k models, and small continuous problems."""

from __future__ import annotations

import math

from benchmarks import instances
from benchmarks.report import duration, outcome, speedup, table
from benchmarks.runner import Run, Runner
from benchmarks.tables import against
from boxhull.support.text import memory

BUDGETS = [
    "budget 1 tree 100000 1 stable",
    "budget 5 grid 10000 5 stable",
    "budget 1 grid 3000 4 half",
    "budget 1 grid 200 6 stable",
]
FAMILIES = {
    "tree 200 1": ("stable", "half"),
    "cycle 200 2": ("stable", "none"),
    "band 200 3": ("stable", "half"),
    "grid 200 4": ("none", "half"),
    "ktree 200 5": ("stable",),
    "hubs 200 4": ("stable", "none"),
}


def budgets(runner: Runner) -> str:
    rows, limit = [], 1 if runner.quick else 10
    # Ours come first, since a child's peak memory includes what was loaded here for a peer.
    runs = {name: runner.ours(name, 60) for name in (BUDGETS[2:] if runner.quick else BUDGETS)}
    for name, ours in runs.items():
        peers = [outcome(runner.peer(peer, name, limit)) for peer in ("gurobi", "scip")]
        rows.append([name, outcome(ours), memory(ours.memory), *peers])
    return table(["Instance", "Boxhull", "Peak memory", "Gurobi", "SCIP"], rows)


def families(runner: Runner) -> str:
    names = [f"budget 1 {shape} {plus}" for shape, rules in FAMILIES.items() for plus in rules]
    return against(runner, names[::4] if runner.quick else names, {"gurobi": 10, "scip": 5}, our_limit=60)


def graphpart(runner: Runner) -> str:
    names = instances.files("rows/maxkcut/graphpart_*")
    return against(runner, names[:2] if runner.quick else names, {"gurobi": 10, "scip": 10}, our_limit=60)


def _standing(run: Run | None) -> str:
    """The time of a proof, or else the point and the bound."""
    if run is None or run.proven or run.failure:
        return outcome(run)
    point, bound = (f"{value:,.9g}" if math.isfinite(value) else "none" for value in (run.objective, run.bound))
    return f"> {duration(run.seconds)} (point {point}, bound {bound})"


def labels(runner: Runner) -> str:
    rows, limit = [], 1 if runner.quick else 10
    for name in instances.files("rows/labels/*"):
        ours, peer = runner.ours(name, limit), runner.peer("toulbar2", name, limit)
        best = f"{instances.known()[name].value:,.9g}"
        rows.append([instances.label(name), best, _standing(ours), _standing(peer), speedup(ours, peer)])
    return table(["Instance", "Best known", "Boxhull", "toulbar2", "Ratio"], rows)


def small(runner: Runner) -> str:
    names = [name for name in instances.files("rows/globallib/*", "rows/cuter/*") if instances.label(name) != "qp3"]
    return against(runner, names[::4] if runner.quick else names, {"gurobi": 5, "scip": 5}, our_limit=60)

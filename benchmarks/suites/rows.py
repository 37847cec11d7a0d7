"""Our families under budgets."""

from __future__ import annotations

from benchmarks.report import outcome, table
from benchmarks.runner import Runner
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
    return against(runner, names[::4] if runner.quick else names, {"gurobi": 10}, our_limit=60)

"""The two kinds of table that most suites use."""

from __future__ import annotations

from benchmarks import instances
from benchmarks.report import mean_speedup, outcome, speedup, table
from benchmarks.runner import Runner
from boxhull.support.text import memory

PEER_NAMES = {"gurobi": "Gurobi", "cplex": "CPLEX", "scip": "SCIP", "dwave": "dwave-samplers", "toulbar2": "toulbar2"}


def against(
    runner: Runner, names: list[str], peers: dict[str, float], gap: float = 1e-4, our_limit: float = 600
) -> str:
    """Our time beside each peer's, which has the given limit."""
    rows, pairs = [], {peer: [] for peer in peers}
    for name in instances.available(names):
        ours = runner.ours(name, our_limit, gap)
        rows.append([instances.label(name), outcome(ours)])
        for peer, limit in peers.items():
            run = runner.peer(peer, name, 1 if runner.quick else limit, gap)
            rows[-1] += [outcome(run), speedup(ours, run)]
            pairs[peer].append((ours, run))
    rows.append(["Geometric mean", "", *(cell for peer in peers for cell in ("", mean_speedup(pairs[peer])))])
    return table(["Instance", "Boxhull", *(cell for peer in peers for cell in (PEER_NAMES[peer], "Ratio"))], rows)


def alone(runner: Runner, names: list[str]) -> str:
    """Our time and memory, at a gap of 1e-6."""
    runs = {name: runner.ours(name, gap=1e-6) for name in instances.available(names)}
    return table(
        ["Instance", "Time", "Peak memory"],
        [[instances.label(name), outcome(run), memory(run.memory)] for name, run in runs.items()],
    )

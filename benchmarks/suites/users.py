"""Users' own models: fits, dense convex problems, integer least squares and penalties."""

from __future__ import annotations

from scipy.optimize import lsq_linear, nnls

import boxhull as bh
from benchmarks import models
from benchmarks.report import duration, significant, table
from benchmarks.runner import Runner, timed
from benchmarks.tables import against, alone

SHAPES = [(50, 20), (500, 200), (100, 300), (1000, 500), (5000, 1000)]


def _fit(solver: str, m: int, n: int, box: str) -> list[float]:
    """The seconds from A and b to the answer, and the sum of squares there."""
    (a, b), ends = models.fit_data(m, n), models.BOXES[box]

    def ours() -> object:
        result = bh.solve(bh.least_squares(a, b, *ends), threads=1)
        assert result.status == "optimal"
        return result.x

    calls = {"boxhull": ours, "nnls": lambda: nnls(a, b)[0], "bvls": lambda: lsq_linear(a, b, ends, "bvls").x}
    seconds, x = timed(lambda: calls[solver])
    return [seconds, float(((a @ x - b) ** 2).sum())]


def fits(runner: Runner) -> str:
    rows = []
    for box in models.BOXES:
        for m, n in SHAPES[:3] if runner.quick else SHAPES:
            seconds, value = runner.measure(_fit, "boxhull", m, n, box)
            peers = ["bvls"] + ["nnls"] * (box == "nonnegative") if runner.with_peers else []
            runs = {peer: runner.measure(_fit, peer, m, n, box, timeout=120, ours=False) for peer in peers}
            best = min(((*run, peer) for peer, run in runs.items() if isinstance(run, list)), default=None)
            if best and value > best[1] * (1 + 1e-9) + 1e-12:
                runner.faults.append(f"boxhull on a {box} fit of {m} × {n}: {value}, but SciPy has {best[1]}")
            theirs = [f"{duration(best[0])}, `{best[2]}`", f"{significant(best[0] / seconds)}×"] if best else ["–", "–"]
            rows.append([f"{m:,} × {n:,}, {box}", duration(seconds), *theirs])
    return table(["Fit", "Boxhull", "SciPy", "Ratio"], rows)


def dense_convex(runner: Runner) -> str:
    return alone(runner, [f"convex {500 if runner.quick else 2000} {kind}" for kind in ("ones", "random")])


def convex_integers(runner: Runner) -> str:
    sizes, sides = ((10, 20), (6,)) if runner.quick else ((10, 20, 40), (10,))
    names = [f"integers {n} {box}" for box in ("free", 1) for n in sizes]
    names += [f"integers {sizes[-1]} {box} uniform" for box in ("free", 1)]
    names += [f"assignment {side} {exponent}" for side in sides for exponent in (2, 9)]
    return against(runner, names, {"gurobi": 20})

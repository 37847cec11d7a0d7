"""Relaxations side by side, and the hull inside a general solver."""

from __future__ import annotations

import statistics
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import boxhull as bh
from benchmarks import instances, solvers
from benchmarks.report import duration, outcome, table
from benchmarks.runner import Run, Runner, timed

NAMES = {"level 2": ("mc+soc", 2), "level 3": ("mc+soc", 3), "pairs+bags": ("pairs+bags", 3)}
NAMES |= {"sdp": ("sdp", None), "sdp+mc+tri": ("sdp+mc+tri", None), "hull": None}
SIZE = 20


def _gaps_closed(width: int, plus: str, seed: int) -> dict[str, list[float]]:
    """Each relaxation's share of McCormick's gap and its seconds. The baseline keeps the convex squares exact."""
    problem, answers = bh.generate("band", SIZE, width, plus, seed), {}
    best = bh.solve(problem, gap=1e-8, threads=1).objective
    for name, family in {"mc": ("mc+soc", 1), **NAMES}.items():
        if family is None and not (bh.analyze(problem).in_class and bh.analyze(problem).width <= 9):
            continue

        def call(family: tuple | None = family) -> float:
            return (bh.relax(problem, *family) if family else bh.hull(problem)).solve(threads=1).bound

        seconds, bound = timed(lambda: call)
        assert bound <= best + 1e-7 * abs(best)
        answers[name] = [bound, seconds]
    base = answers["mc"][0]
    return {
        name: [(bound - base) / (best - base), seconds]
        for name, (bound, seconds) in answers.items()
        if best - base > 1e-6
    }


def relaxations(runner: Runner) -> str:
    rows = []
    for width, plus in product((2, 5, 19), ("none", "stable", "all")):
        if (width, plus) == (19, "stable") or (runner.quick and plus != "all"):
            continue
        runs = [runner.measure(_gaps_closed, width, plus, seed) for seed in range(1 if runner.quick else 2)]
        rows.append([f"{width}, {plus}"])
        for name in NAMES:
            means = [statistics.mean(part) for part in zip(*(run[name] for run in runs if name in run), strict=True)]
            rows[-1].append(f"{means[0]:z.1%}, {duration(means[1])}" if means else "–")
    return table(["Width, plus nodes", *NAMES], rows)


def _scip_with(name: str, form: str, limit: float) -> list[float]:
    """Writing the model counts towards the time."""
    import pyscipopt

    problem = instances.load(name)
    problem = problem.replace(constraints=(np.ones(problem.n), -np.inf, 0.3 * problem.n + 0.5))
    with tempfile.TemporaryDirectory() as folder:
        path, model, writing = Path(folder) / "model.lp", pyscipopt.Model(), 0.0
        if form == "plain":
            bh.write(problem, path)
        else:
            writing, _ = timed(lambda: lambda: bh.strengthen(problem, path, form=form))
        model.hideOutput()
        model.readProblem(str(path))
    model.setParam("nlp/disable", form != "plain")
    answer = solvers.scip_call(model, limit, 1e-4)()
    return [writing + model.getSolvingTime(), answer.proven, answer.objective, answer.bound, 0]


def strengthen(runner: Runner) -> str:
    if not runner.has("scip"):
        return "SCIP is not installed."
    names = ["tree 300 1 stable", "tree 5000 1 stable", "grid 100 4 stable", "grid 100 4 half"]
    rows, limit, forms = [], 3 if runner.quick else 15, ("plain", "cones", "cuts")
    for name in names[:1] if runner.quick else names:
        values = [runner.measure(_scip_with, name, form, limit, timeout=2 * limit + 10, ours=False) for form in forms]
        runs = [
            Run(limit, False, 0, 0, 0, value["failure"]) if isinstance(value, dict) else Run(*value) for value in values
        ]
        points = [run.objective for run in runs if not run.failure]
        if any(not run.failure and run.bound > min(points) + 2e-4 * abs(min(points)) for run in runs):
            runner.faults.append(f"boxhull's strengthened {name} has another optimum")
        rows.append(
            [name, *(outcome(run) if run.objective < 1e19 else f"> {duration(limit)} (no point)" for run in runs)]
        )
    return table(["Instance", "SCIP alone", "With cones", "With fixed cuts"], rows)

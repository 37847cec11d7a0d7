"""How time and memory grow with the size, and how soon a solve stops."""

from __future__ import annotations

import os
import signal
import threading
import time

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, outcome, significant, table
from benchmarks.runner import Runner
from boxhull.support.text import memory


def growth(runner: Runner) -> str:
    rows, sizes = [], (10**4, 10**5) if runner.quick else (10**5, 10**6)
    for shape, width in (("tree", 1), ("cycle", 2), ("grid", 4)):
        small, large = (runner.ours(f"{shape} {n} {width} stable") for n in sizes)
        ratio = f"{significant(large.seconds / small.seconds, 3)}×"
        rows.append([f"{shape} {width} stable", outcome(small), outcome(large), ratio, memory(large.memory)])
    return table(["Family", *(f"n = {n:,}" for n in sizes), "Ratio", "Peak memory"], rows)


def _delays(name: str, method: str, moments: list[float]) -> list[float]:
    """The worst lateness after a time limit, and after Ctrl-C."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    problem, late, deaf = instances.load(name), [0.0], [0.0]
    for moment in moments:
        start = time.perf_counter()
        bh.solve(problem, method, 1e-9, moment, threads=1)
        late.append(time.perf_counter() - start - moment)
        press, start = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
        try:
            press.start()
            bh.solve(problem, method, 1e-9, threads=1)
            press.cancel()
        except bh.Interrupted:
            deaf.append(time.perf_counter() - start - moment)
    return [max(late), max(deaf)]


def stopping(runner: Runner) -> str:
    cases = [
        ("band 2000 24 none", "elimination"), ("grid 2000 8 stable", "socp"), ("grid 100000 4 half", "cells"),
        ("band 1000 999 half", "branch"), ("grid 10000 100 none", "branch"), ("grid 100000 316 half", "auto"),
    ]  # fmt: skip
    moments = [0.3] if runner.quick else [0.1, 0.5, 2.0]
    rows = [
        [f"{name}, {method}", *map(duration, runner.measure(_delays, name, method, moments))] for name, method in cases
    ]
    return table(["Work", "Past the time limit", "After Ctrl-C"], rows)

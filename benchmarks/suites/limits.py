"""How time and memory grow with the size, and how soon a solve stops."""

from __future__ import annotations

import os
import signal
import threading
import time
from typing import NamedTuple

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, significant, table
from benchmarks.runner import Runner, peak_memory, timed
from boxhull.support.text import memory


class Family(NamedTuple):
    """An instance's name, with a place for each number that grows; and those numbers at its usual size."""

    work: str
    pattern: str
    sizes: tuple[int, ...]
    method: str = "auto"
    factors: tuple[float, ...] = (10, 10**0.5)
    """What ten times the size does to each. The second is the side of a square grid."""

    def name(self, steps: int) -> str:
        return self.pattern.format(*(round(size * self.factors[k] ** steps) for k, size in enumerate(self.sizes)))


_BOTH = "The larger instance"
_ENTRIES = (10**0.5,) * 2
"""For a dense Q, whose size is the number of its entries."""

_SOLVED = [
    Family("Elimination", "tree {} 1 stable", (10**6,)),
    Family("Elimination", "cycle {} 2 stable", (10**5,)),
    Family("Elimination", "grid {} 4 stable", (10**5,)),
    Family("Contraction", "grid {} 20 none", (1000,), "elimination"),
    Family("Dense convex", "convex {} random", (1000,), factors=_ENTRIES),
    Family("Sparse convex", "obstacle {}", (10**4,)),
    Family("Fit", "fit {} 500", (2000,)),
    Family("Convex with rows", "budget 2 obstacle {}", (3000,)),
    Family("Labels", "potts {} 4 3", (30_000,)),
    Family("Local rows", "runs {}", (10**4,)),
    Family("Prices", "budget 1 tree {} 1 stable", (10**4,)),
]
_STOPPED = [
    Family("Elimination", "band {} 22 stable", (200,), "elimination"),
    Family("Contraction and merge trees", "grid {} 26 none", (2000,), "elimination"),
    Family("SOCP", "grid {} 8 stable", (200,), "socp"),
    Family("Cells", "grid {} 4 half", (10**4,), "cells"),
    Family("Dense convex", "convex {} random", (1000,), factors=_ENTRIES),
    Family("Sparse convex", "obstacle {}", (10**4,)),
    Family("Fit", "fit {} 2000", (2500,)),
    Family("Enumeration", "integers {} free", (150,), factors=_ENTRIES),
    Family("Semidefinite bound", "band {} {} half", (316, 315), "branch", _ENTRIES),
    Family("Sparse semidefinite bound", "grid {} {} half", (10**4, 100)),
    Family("Linear bound", "grid {} {} none", (2500, 50)),
    Family("Reductions", "glass {} 3", (20_000,)),
    Family("Convex with rows", "budget 2 obstacle {}", (3000,)),
    Family("Labels", "potts {} 4 3", (30_000,)),
    Family("Local rows", "runs {}", (30_000,)),
    Family("Prices", "budget 1 tree {} 1 stable", (10**4,)),
    Family("Messages", "potts {} {} 4", (20_000, 70)),
    Family("LP with rows", "budget 3 grid {} {} half", (900, 30)),
    Family("Lifted bound and tabu search", "knapsack {}", (180,), factors=_ENTRIES),
    Family("Perspective bound", "portfolio {}", (316,), factors=_ENTRIES),
]


def _solve(name: str, method: str) -> list[float]:
    """The seconds, and the peak memory of the whole process."""
    problem = instances.load(name)
    seconds, status = timed(lambda: lambda: bh.solve(problem, method, threads=1).status)
    assert status == "optimal"
    return [seconds, peak_memory()]


def growth(runner: Runner) -> str:
    rows, steps = [], (-2, -1) if runner.quick else (0, 1)
    for family in _SOLVED[:3] if runner.quick else _SOLVED:
        times, peaks = zip(*(runner.measure(_solve, family.name(step), family.method) for step in steps), strict=True)
        cells = ", ".join(map(duration, times)), f"{significant(times[1] / times[0])}×", ", ".join(map(memory, peaks))
        rows.append([family.work, family.name(steps[1]), *cells])
    return table(["Work", _BOTH, "Time", "Ratio", "Peak memory"], rows)


def _delays(name: str, method: str, moments: list[float]) -> list[float | None]:
    """The worst lateness after a time limit, and after Ctrl-C, unless the solve always ended first; and the peak memory."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    problem, late, deaf = instances.load(name), [], []
    for moment in moments:
        start = time.perf_counter()
        bh.solve(problem, method, 1e-9, moment, threads=1)
        if (seconds := time.perf_counter() - start) < moment:
            break
        late.append(seconds - moment)
        press, start = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT)), time.perf_counter()
        try:
            press.start()
            bh.solve(problem, method, 1e-9, threads=1)
            press.cancel()
            press.join()
        except KeyboardInterrupt:
            deaf.append(time.perf_counter() - start - moment)
    return [max(late, default=None), max(deaf, default=None), peak_memory()]


def stopping(runner: Runner) -> str:
    rows, moments = [], [0.1] if runner.quick else [0.1, 0.7]
    for family in _STOPPED[::4] if runner.quick else _STOPPED:
        late, deaf, peaks = zip(
            *(runner.measure(_delays, family.name(step), family.method, moments) for step in (0, 1)), strict=True
        )
        delays = (", ".join("–" if one is None else duration(one) for one in both) for both in (late, deaf))
        rows.append([family.work, family.name(1), *delays, ", ".join(map(memory, peaks))])
    return table(["Work", _BOTH, "Past the time limit", "After Ctrl-C", "Peak memory"], rows)

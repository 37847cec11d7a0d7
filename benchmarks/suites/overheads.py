"""Reading files, and starting."""

from __future__ import annotations

import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import boxhull as bh
from benchmarks import instances
from benchmarks.report import duration, significant, table
from benchmarks.runner import Runner, peak_memory, timed
from boxhull.support.text import memory

_STARTED = ("band 12 11 half", "band 60 59 half", "tree 100000 1 stable")


def _write(path: Path, n: int) -> None:
    bh.write(bh.generate("grid", n, 4, "half"), path)


def _reading_times(format: str, n: int) -> list[float]:
    import highspy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{format}"
        writer = multiprocessing.get_context("fork").Process(target=_write, args=(path, n))  # keeps its memory apart
        writer.start()
        writer.join()
        before = peak_memory()
        ours, problem = timed(lambda: lambda: bh.read(path))
        used, highs = peak_memory() - before, highspy.Highs()
        highs.setOptionValue("output_flag", False)
        theirs, _ = timed(lambda: lambda: highs.readModel(str(path)))
        assert problem.n == highs.getNumCol() == n
    return [ours, used, theirs]


def reading(runner: Runner) -> str:
    rows = []
    for format in ("lp", "mps"):
        for n in (10**4, 10**5) if runner.quick else (10**5, 10**6):
            ours, used, theirs = runner.measure(_reading_times, format, n)
            rows.append(
                [
                    f"{format.upper()}, n = {n:,}",
                    duration(ours),
                    memory(used),
                    duration(theirs),
                    f"{significant(ours / theirs)}×",
                ]
            )
    return table(["File", "Boxhull", "Its memory", "highspy", "Ratio"], rows)


def _start_up_times() -> list[list[float]]:
    """With an empty cache and with a full one."""
    with tempfile.TemporaryDirectory() as folder:

        def seconds(cache: str, *arguments: str) -> float:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": f"{folder}/{cache}"}
            subprocess.run(
                [sys.executable, "-m", "boxhull", *arguments], env=environment, check=True, capture_output=True
            )
            return time.perf_counter() - start

        def both(name: str, *arguments: str) -> list[float]:
            return [seconds(name, *arguments), statistics.median(seconds("full", *arguments) for _ in range(3))]

        compiling = [seconds("full", "compile") for _ in range(2)]
        times = [both("markets", "solve", str(Path(__file__).parents[2] / "examples" / "markets.lp"))]
        for name in _STARTED:
            bh.write(instances.load(name), f"{folder}/problem.lp")
            times.append(both(name, "solve", f"{folder}/problem.lp"))
        return [*times, compiling, both("help", "--help")]


def start_up(runner: Runner) -> str:
    names = ["`solve examples/markets.lp`", *(f"`solve`, {name}" for name in _STARTED), "`compile`", "`--help`"]
    rows = [[name, *map(duration, times)] for name, times in zip(names, runner.measure(_start_up_times), strict=True)]
    return table(["Command", "Empty cache", "Full cache"], rows)

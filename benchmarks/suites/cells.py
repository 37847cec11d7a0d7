"""Small width outside the class, and growth in size and in width."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.runner import Runner
from benchmarks.tables import against, alone


def cells_small(runner: Runner) -> str:
    return against(runner, ["grid 200 4 half", "band 200 3 all", "ktree 200 5 half"], {"gurobi": 10}, 1e-6)


def cells_large(runner: Runner) -> str:
    names = ["grid 10000 4 half", "star 100000 1 all", "band 2000 3 all", "grid 400 8 half", "smooth 10000 30 all"]
    return alone(runner, names + ["tree 100000 1 all", "grid 100000 4 half"] * (not runner.quick))


def scaling(runner: Runner) -> str:
    figure, (time_n, time_width, memory_n, memory_width) = figures.panels(2, 2)
    sizes = [100, 1000, 10_000] + [100_000] * (not runner.quick)
    widths = {"none": range(2, 19 if runner.quick else 25, 2), "stable": range(2, 13, 2), "half": range(2, 8)}
    for plus, own in widths.items():
        method = {"method": "cells" if plus == "half" else "elimination"}
        by_size = [runner.ours(f"grid {n} 4 {plus}", **method) for n in sizes]
        by_width = [runner.ours(f"band 200 {width} {plus}", 20, **method) for width in own]
        for along, runs, time, space in ((sizes, by_size, time_n, memory_n), (own, by_width, time_width, memory_width)):
            time.plot(
                along, [run.seconds if run.proven else float("nan") for run in runs], "o-", label=f"plus nodes: {plus}"
            )
            space.plot(along, [run.memory / 1e6 for run in runs], "o-")
    time_n.set(xscale="log", yscale="log", ylabel="seconds", title="4-wide grid")
    time_width.set(yscale="log", title="band, n = 200")
    memory_n.set(xscale="log", xlabel="n", ylabel="peak MB of the process")
    memory_width.set(xlabel="width of the band")
    time_n.legend(frameon=False)
    return figures.save(figure, runner.folder, "scaling", "Time and memory against size and width")

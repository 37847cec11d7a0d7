"""The study's figures. They are drawn beside the results, and copied to the manual when it is published."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.runner import Run

COLOURS = {"Boxhull": "#c0262d", "Best peer": "#0072b2"}


def panels(count: int, rows: int = 1) -> tuple[Figure, list]:
    figure = Figure((4.3 * count, 3.3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, count, squeeze=False).ravel())
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, folder: Path, name: str, description: str) -> str:
    """Returns the Markdown that shows it."""
    figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})
    return f"![{description}](figures/{name}.png)"


def proven_by_time(ax, title: str, runs: dict[str, Sequence[Run | None]], limit: float) -> None:
    for solver, own in runs.items():
        times = np.sort([run.seconds for run in own if run and run.proven])
        shares = 100 * np.r_[np.arange(len(times) + 1), len(times)] / max(len(own), 1)
        ax.step(np.r_[1e-4, times, 2 * limit], shares, where="post", label=solver, color=COLOURS[solver])
    ax.set(xscale="log", xlim=(1e-3, limit), ylim=(0, 102), title=title, xlabel="seconds", ylabel="proven, %")
    ax.legend(frameon=False, loc="upper left")

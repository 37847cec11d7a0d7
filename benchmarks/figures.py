"""The study's figures. They are drawn beside the results, and copied to the manual when it is published."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.runner import Run

COLOURS = {
    "Boxhull": "#c0262d",
    "Gurobi": "#0072b2",
    "CPLEX": "#009e73",
    "SCIP": "#e69f00",
    "dwave-samplers": "#888888",
}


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


def profile(ax, title: str, runs: dict[str, Sequence[Run | None]]) -> None:
    """The share of instances that each solver proves within a factor of the fastest one's time."""
    times = {
        solver: np.array([run.seconds if run and run.proven else np.inf for run in own])
        for solver, own in runs.items()
        if any(own)
    }
    fastest = np.minimum(np.min(list(times.values()), axis=0), 1e9)
    for solver, own in times.items():
        ratios = np.sort((own / fastest)[np.isfinite(own)])
        shares = np.r_[0, np.arange(1, len(ratios) + 1), len(ratios)] / len(own)
        ax.step(np.r_[1, ratios, 1e5], shares, where="post", label=solver, color=COLOURS[solver])
    ax.set(xscale="log", xlim=(0.8, 2e4), ylim=(-0.02, 1.03), title=title)
    ax.set(xlabel="time over the fastest solver's", ylabel="share proven")
    ax.legend(frameon=False, fontsize=8)

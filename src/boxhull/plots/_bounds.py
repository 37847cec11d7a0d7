"""Bounds: over the time of a solve, and across relaxations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from boxhull.errors import InputError
from boxhull.plots._canvas import BREAK, FAINT, PLAIN, PLUS, axes, finish
from boxhull.result import Progress, Result
from boxhull.support.files import FilePath

if TYPE_CHECKING:
    from boxhull.comparison import Comparison


def progress(
    history: Iterable[Progress], result: Result | None = None, *, ax: Any = None, path: FilePath | None = None
) -> Any:
    """The best point's value and the bound over time. The optimum lies in the shaded band between them.

    Args:
        history: What `solve(problem, callback=history.append)` collected.
        result: Of that solve. It adds the last values, and a title with the status and the gap.
    """
    ax = axes(ax)
    moments: list[Progress | Result] = [*history, *([result] if result else [])]
    if not moments:
        raise InputError("there is nothing to draw; solve with callback=history.append")
    seconds, best, bound = np.array([(moment.seconds, moment.objective, moment.bound) for moment in moments]).T
    for values, colour, name in ((best, PLAIN, "best point"), (bound, PLUS, "bound")):
        ax.step(
            seconds,
            np.where(np.isfinite(values), values, np.nan),
            where="post",
            color=colour,
            label=name,
            marker="o",
            markevery=[-1],
        )
    known = np.isfinite(best) & np.isfinite(bound)
    ax.fill_between(seconds[known], best[known], bound[known], step="post", color=FAINT, alpha=0.25, linewidth=0)
    # The first bounds are far off, and would flatten all that follows. They can last for most of a short solve.
    distance = np.zeros(1)
    if math.isfinite(best[-1]):
        distance = np.maximum(abs(bound - best[-1]), np.where(np.isfinite(best), abs(best - best[-1]), 0))
    near, far = np.sort(distance)[[len(distance) // 3, len(distance) * 2 // 3]].tolist()
    span = min(2 * far, 8 * near or math.inf)
    if len(moments) > 3 and 0 < span < distance[np.isfinite(distance)].max(initial=0):
        side = math.copysign(span, bound[0] - best[0])
        ax.set_ylim(sorted((best[-1] - side / 4, best[-1] + side)))
    ax.set(xlabel="seconds", ylabel="objective", title=_ending(result) if result else "")
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return finish(ax.figure, path)


def _ending(result: Result) -> str:
    return f"{result.status.value}, " + ("no point" if result.x is None else f"gap {_percent(result.gap)}")


def _percent(gap: float) -> str:
    """A small gap keeps two digits, so that it does not pass for none."""
    return f"{100 * gap:.2g}%" if gap < 0.1 else f"{gap:.0%}"


def relaxations(comparison: Comparison, *, ax: Any = None, path: FilePath | None = None) -> Any:
    """The bounds that `compare` found, each with its time and its share of the gap closed."""
    ax, rows = axes(ax), [row for row in comparison.rows if math.isfinite(row.bound)]
    ax.scatter([row.bound for row in rows], range(len(rows)), color=PLAIN, zorder=2)
    for k, row in enumerate(rows):
        share = "" if row.gap_closed is None else f"{row.gap_closed:z.0%} closed, "
        ax.annotate(
            f"{share}{row.seconds:.2g} s", (1.01, k), xycoords=("axes fraction", "data"), va="center", fontsize=8
        )
    if comparison.best is not None and math.isfinite(best := comparison.best.objective):
        ax.hlines(range(len(rows)), [row.bound for row in rows], best, color=PLAIN, linewidth=1)
        ax.axvline(best, color=BREAK, linestyle="--")
        ax.set_title(
            f"{'Optimum' if comparison.best.status == 'optimal' else 'Best point'} (dashed): {best:.7g}", fontsize=10
        )
    ax.set_yticks(range(len(rows)), [row.name for row in rows])
    ax.set(xlabel="bound", ylim=(len(rows) - 0.5, -0.5) if rows else None)
    return finish(ax.figure, path)

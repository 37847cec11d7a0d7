"""The graph of a problem, and its tree decomposition."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.errors import TooLargeError
from boxhull.plots._canvas import (
    BREAK,
    FAINT,
    LARGE_CLUSTER,
    PLAIN,
    PLUS,
    SMALL_CLUSTER,
    axes,
    finish,
    label,
    new_figure,
)
from boxhull.plots._layout import neighbourhoods, places
from boxhull.problem import Problem, require_problem
from boxhull.structure.analysis import Structure, analyze
from boxhull.structure.clusters import LARGEST, cluster_numbers
from boxhull.structure.decomposition import from_the_roots
from boxhull.support.arrays import Floats, owners
from boxhull.support.files import FilePath

_MOST_NODES, _GROUPS, _MOST_NAMED, _MOST_BAGS = 300, 150, 30, 24


def structure(subject: Problem | Structure, *, path: FilePath | None = None) -> Any:
    """`graph` and `decomposition` side by side."""
    figure = new_figure(12, 5.5)
    left, right = figure.subplots(1, 2)
    graph(subject, ax=left)
    decomposition(subject, ax=right)
    return finish(figure, path)


def graph(subject: Problem | Structure, *, ax: Any = None, path: FilePath | None = None) -> Any:
    """The graph, with its plus nodes, the edges between them, and their clusters. A large one is drawn by neighbourhoods."""
    problem, ax = subject.problem if isinstance(subject, Structure) else require_problem(subject), axes(ax)
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array

    model = Model.of(problem)
    i, j, plus, n = owners(model.start), model.neighbour, model.plus, model.n
    group = np.arange(n) if n <= _MOST_NODES else neighbourhoods(model.adjacency(), _GROUPS)
    sizes, breaking = np.bincount(group), plus[i] & plus[j]
    links, broken = (
        sp.csr_array((np.ones(chosen.sum()), (group[i[chosen]], group[j[chosen]])), (len(sizes),) * 2)
        for chosen in (i >= 0, breaking)
    )
    points = places(links) if n else np.zeros((0, 2))
    for edges, colour, width in ((links, FAINT, 0.9), (broken, BREAK, 1.5)):
        ends = np.transpose(sp.triu(edges, 1).nonzero())
        ax.add_collection(
            LineCollection(
                points[ends], colors=colour, linewidths=width * min(1, (400 / (len(ends) + 1)) ** 0.6), zorder=1
            )
        )
    share = (np.bincount(group, plus) / sizes)[:, None]
    faces = share * to_rgba_array(PLUS) + (1 - share) * to_rgba_array(PLAIN)
    marked = np.bincount(group, model.general_integer) + broken.diagonal() > 0
    area = min(160, 5000 / max(len(sizes), 1)) * np.clip(sizes * len(sizes) / max(n, 1), 0.3, 4)
    ax.scatter(*points.T, area, faces.clip(0, 1), edgecolors=np.where(marked, BREAK, "white"), linewidths=1, zorder=2)
    for name, point in zip(problem.names if n <= _MOST_NAMED else (), points, strict=False):
        ax.annotate(label(name), point, (0, 8), textcoords="offset points", ha="center", fontsize=8)
    ax.scatter([], [], color=PLUS, label=f"plus nodes ({plus.sum():,})")
    ax.scatter([], [], color=PLAIN, label=f"other variables ({n - plus.sum():,})")
    if breaking.any():
        ax.plot([], [], color=BREAK, label=f"edges that break the class ({breaking.sum() // 2:,})")
    if count := model.general_integer.sum():
        ax.scatter([], [], color=PLAIN, edgecolors=BREAK, label=f"integers that break the class ({count:,})")
    _draw_clusters(model, points if n <= _MOST_NODES else None, ax)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, fontsize=8)
    grouped = (
        f"\nA dot is about {n // len(sizes):,} variables, shaded by its share of plus nodes" if n > _MOST_NODES else ""
    )
    ax.set_title(f"{n:,} variables and {len(j) // 2:,} edges{grouped}", fontsize=10)
    ax.margins(0.08)
    ax.set_aspect("equal", adjustable="datalim")  # so that a narrow graph looks narrow
    ax.set_axis_off()
    return finish(ax.figure, path)


def _draw_clusters(model: Model, points: Floats | None, ax: Any) -> None:
    """A band behind each cluster's edges. Where dots are neighbourhoods, the legend only counts them."""
    from matplotlib.collections import LineCollection

    i, j, number = owners(model.start), model.neighbour, cluster_numbers(model)
    sizes = np.bincount(number[number >= 0])
    for chosen, colour, name in (
        ((sizes > 1) & (sizes <= LARGEST), SMALL_CLUSTER, "clusters of two or three"),
        (sizes > LARGEST, LARGE_CLUSTER, f"larger clusters, of up to {sizes.max(initial=0):,}"),
    ):
        if chosen.any():
            ax.plot([], [], color=colour, linewidth=8, label=f"{name} ({chosen.sum():,})")
        if chosen.any() and points is not None:
            inside = (i < j) & (number[i] == number[j]) & np.isin(number[i], np.flatnonzero(chosen))
            ends, width = points[np.c_[i, j][inside]], 2 * min(160, 5000 / model.n) ** 0.5
            ax.add_collection(LineCollection(ends, colors=colour, linewidths=width, capstyle="round", zorder=0))


def decomposition(subject: Problem | Structure, *, ax: Any = None, path: FilePath | None = None) -> Any:
    """The tree of bags. For a large one, the sizes of the bags from the first that is eliminated to the last."""
    found, ax = subject if isinstance(subject, Structure) else analyze(subject), axes(ax)
    ax.set_title(f"Tree decomposition: width {found.width:,}", fontsize=10)
    try:
        sizes = found._tree.scope_size + 1
    except TooLargeError:
        ax.text(0.5, 0.5, "The bags are too large to list", ha="center")
        ax.set_axis_off()
        return finish(ax.figure, path)
    if sizes.max(initial=0) > found.width + 1:
        ax.set_title(f"{ax.get_title()}, not counting the plus nodes' bags", fontsize=10)
    if found.problem.n <= 3 * _MOST_BAGS and len(found.decomposition.bags) <= _MOST_BAGS and sizes.max(initial=0) <= 8:
        _draw_tree(found, ax)
    elif len(sizes):
        runs = np.array_split(sizes, min(len(sizes), 100))
        edges = np.cumsum([0, *map(len, runs)])
        ax.stairs([run.max() for run in runs], edges, fill=True, color=FAINT, label="largest")
        if len(runs) < len(sizes):  # a step then stands for several bags
            ax.stairs([run.mean() for run in runs], edges, baseline=None, color=PLAIN, linewidth=1.5, label="mean")
            ax.legend(frameon=False, ncols=2, loc="upper right")
        ax.set(xlabel="bags, in the order of elimination", ylabel="variables in a bag", ylim=(0, 1.2 * sizes.max()))
        ax.yaxis.get_major_locator().set_params(integer=True)
    return finish(ax.figure, path)


def _draw_tree(found: Structure, ax: Any) -> None:
    """One line for each bag, indented under its parent, so that labels never collide."""
    bags, plus, names = found.decomposition.bags, set(found.plus_nodes.tolist()), found.problem.names
    order, parents = from_the_roots(found.decomposition, depth_first=True)
    place: dict[int, tuple[int, int]] = {}
    for bag in order:
        parent = parents[bag]
        place[bag] = x, y = place[parent][0] + 1 if parent >= 0 else 0, -len(place)
        if parent >= 0:
            ax.plot([x - 0.7, x - 0.7, x], [place[parent][1], y, y], color=FAINT, zorder=1)
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": PLUS if plus.intersection(bags[bag]) else PLAIN}
        ax.text(
            x, y, ", ".join(label(names[i]) + "⁺" * (i in plus) for i in bags[bag]), va="center", fontsize=8, bbox=box
        )
    ax.set(xlim=(-0.5, 2.2 * max((x for x, _ in place.values()), default=0) + 6), ylim=(-len(bags), 1))
    ax.set_axis_off()

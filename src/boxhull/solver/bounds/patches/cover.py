"""Patches of a graph. Each grows by diffusion from a seed for as long as it stays narrow, and has the hubs and the apex."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.tables.cut_form import CutForm
from boxhull.structure.annealing import annealed
from boxhull.structure.merges import MergeTree
from boxhull.structure.ordering import are_hubs, find_order, without_hubs
from boxhull.structure.tree import Ordering
from boxhull.support.arrays import Floats, Ints, owners

# Tuned on `chimera` and `tori`.
_LEAST_NODES, _MOST_NODES, _MOST_DEGREE = 200, 50_000, 8
"""Of a graph that gets patches. The degree is the mean, without the hubs."""
_DIFFUSION = 30
"""Steps of a lazy random walk."""
_DEEP = 0.6
"""The depth from which a node needs no other patch."""
_FIRST_NODES, _NODES_FACTOR = 64, 1.12
"""The nodes that are tried first, and the factor from one try to the next."""
_ORDERING, _MOST_ORDERING = 0.5, 1e8
"""Effort of annealing a patch's tree: for each entry that it may have, and at most."""
_TRIES = 4
"""The orders of about so many tries together get as much."""


class Patch(NamedTuple):
    nodes: Ints
    """Of the cut form's graph, ascending, so that the apex is last."""
    tree: MergeTree
    edges: Ints
    depth: Floats
    """By leaf, its edge in the whole graph; and from 0 at the patch's rim to 1 at its seed, how deep that lies."""


class Cover:
    """Of a two-valued model. It has no patches at first."""

    def __init__(self, model: Model) -> None:
        self.form = CutForm.of(model)
        graph = self.form.graph
        i, j = owners(graph.start), graph.neighbour
        self.ends, self.weights = np.c_[i[i < j], j[i < j]], graph.weight[i < j]
        self._keys = self.ends @ (graph.n, 1)
        self.patches: list[Patch] = []
        self._inner = without_hubs(model)
        self._everywhere = np.r_[np.flatnonzero(are_hubs(model)), model.n]
        self._nodes = _FIRST_NODES

    @staticmethod
    def suits(model: Model, control: Control) -> bool:
        if not _LEAST_NODES <= model.n <= _MOST_NODES or model.multivalued.any():
            return False
        fits = cost.patches_memory(model) < control.memory / 2
        return fits and len(without_hubs(model).neighbour) <= _MOST_DEGREE * model.n

    def grow(
        self, need: Floats, entries: float, most: float, rng: np.random.Generator, control: Control
    ) -> Iterator[float]:
        """Add patches of so many entries where the need is greatest, and yield the effort of each.

        It ends when all nodes in need lie deep in a new patch, or when one pass over those takes about the `most` effort.
        """
        need, depth = need * (self._inner.degree > 0) * rng.uniform(0.999, 1, len(need)), np.zeros(len(need) + 1)
        ordering_effort = min(_ORDERING * entries, _MOST_ORDERING)
        while most > 0 and (left := need * np.maximum(_DEEP - depth[:-1], 0)).any():
            ranked = self._by_diffusion(int(left.argmax()))
            ranked, ordering = self._narrow(ranked, entries, ordering_effort / _TRIES, control)
            own = np.ones(len(depth))
            own[ranked] = 1 - np.arange(len(ranked)) / len(ranked)
            depth[ranked] = np.maximum(depth[ranked], own[ranked])
            nodes, graph = self._subgraph(ranked)
            if ordering and len(graph.neighbour) > 2:
                tree = annealed(graph, ordering, graph.plus, np.full(graph.n, 2.0), ordering_effort, rng, control)
                tree = tree or MergeTree.of(graph, ordering)
                edges = self._keys.searchsorted(np.sort(nodes[tree.ends], axis=1) @ (len(own), 1))
                self.patches.append(Patch(nodes, tree, edges, own[nodes[tree.ends]].min(axis=1)))
                most -= cost.PATCH_PASS + cost.MERGE * tree.leaves + cost.CONTRACTED_ENTRY * ordering.work / 2
            yield cost.PATCH + 2 * ordering_effort + _DIFFUSION * self._inner.size

    def _by_diffusion(self, seed: int) -> Ints:
        """The seed, and then the nodes that a random walk from it reaches, the likeliest first."""
        heat, walk, degree = np.zeros(self._inner.n), self._inner.adjacency(), np.maximum(self._inner.degree, 1)
        heat[seed] = 1
        for _ in range(_DIFFUSION):
            heat = (heat + walk @ heat / degree) / 2
        heat[seed], reached = 1, np.flatnonzero(heat)
        return reached[(-heat[reached]).argsort(kind="stable")]

    def _subgraph(self, chosen: Ints) -> tuple[Ints, Model]:
        nodes, whole = np.sort(np.r_[chosen, self._everywhere]), self.form.graph
        return nodes, whole.restrict(nodes, np.zeros(whole.n))

    def _narrow(self, ranked: Ints, entries: float, effort: float, control: Control) -> tuple[Ints, Ordering | None]:
        """About the most of the first nodes that need no more entries, with their order. It starts from the last number."""
        count, best, shrunk = min(self._nodes, len(ranked)), None, False
        while True:
            graph, visits = self._subgraph(ranked[:count])[1], effort / cost.ORDERING_VISIT
            ordering = find_order(
                graph, graph.plus, np.full(graph.n, 2.0), control, passes=math.inf, useful=entries, most_visits=visits
            )
            if ordering and ordering.work <= entries:
                best, self._nodes = (ranked[:count], ordering), count
                if shrunk or count == len(ranked):
                    return best
                count = min(int(count * _NODES_FACTOR) + 1, len(ranked))
            elif best or count == 1:
                return best or (ranked[:1], None)
            else:
                count, shrunk = max(int(count / _NODES_FACTOR), 1), True

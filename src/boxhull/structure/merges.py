"""Merge trees, as for tensor networks.

The leaves are the edges. A node stands for a table over the variables that its subtree shares with the rest, and a merge
has an entry for each joint state of its two children's variables.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.structure import _merge_kernels as kernels
from boxhull.structure.tree import Ordering, inverse
from boxhull.support.arrays import Bools, Ints, owners, starts


class MergeTree(NamedTuple):
    n: int
    ends: Ints
    """The two variables of each leaf."""
    children: Ints
    """The two nodes of each merge. The merges are numbered on from the leaves, and come after their children."""

    @staticmethod
    def of(model: Model, ordering: Ordering) -> MergeTree:
        """The model must have two edges or more."""
        step, i, j = inverse(ordering.order), owners(model.start), model.neighbour
        own = np.flatnonzero(step[i] < step[j])
        own = own[np.lexsort((step[j[own]], step[i[own]]))]
        leaf_start = starts(np.bincount(step[i[own]], minlength=model.n))
        by_size = ordering.scope_size.argsort(kind="stable")
        children = kernels.merge_buckets(ordering.parent, leaf_start, by_size)
        return MergeTree(model.n, np.c_[i[own], j[own]], children).with_children(children)

    @property
    def leaves(self) -> int:
        return len(self.ends)

    @property
    def parent(self) -> Ints:
        """By node; -1 for the root."""
        parent = np.full(2 * self.leaves - 1, -1)
        parent[self.children] = np.arange(self.leaves, len(parent))[:, None]
        return parent

    @property
    def eliminated_at(self) -> Ints:
        """By variable, the row of the merge after which no other table holds it; negative if it is in none."""
        ends = self.ends.ravel()
        start = starts(np.bincount(ends, minlength=self.n))
        return kernels.common_ancestors(self.parent, start, ends.argsort(kind="stable") >> 1) - self.leaves

    @property
    def order(self) -> Ints:
        """An elimination order, each of whose bags lies within a merge."""
        return self.eliminated_at.argsort(kind="stable")

    def largest_below(self, of_leaf: Ints) -> Ints:
        """For each node, the largest of its leaves' numbers."""
        return kernels.largest_below(self.children, of_leaf)

    def sorted(self, rows: Ints) -> MergeTree:
        """With its merges in this order."""
        number = np.r_[np.arange(self.leaves), self.leaves + inverse(rows)]
        return self._replace(children=number[self.children[rows]])

    def with_children(self, children: Ints, late: Bools | None = None) -> MergeTree:
        """These may be in any order that ends in the root. A small subtree comes before its sibling, unless it is `late`."""
        children = children.copy()
        rows = kernels.post_order(children, np.zeros(2 * self.leaves - 1, bool) if late is None else late)
        return self._replace(children=children).sorted(rows)

    def rooted_above(self, node: int) -> MergeTree:
        """The same merges, with those on the way from the node to the root turned round. Each keeps its variables."""
        parent, path, children = self.parent, [node], self.children.copy()
        while parent[path[-1]] >= 0:
            path.append(parent[path[-1]])
        if len(path) > 2:
            rows = np.array(path[1:]) - self.leaves
            siblings = children[rows].sum(axis=1) - path[:-1]
            children[rows] = np.c_[np.r_[siblings[:-1], node], np.r_[path[2:-1], siblings[-1], path[1]]]
        return self.with_children(children)

"""The exact hull (Theorems 1 to 3), with the probabilities of each bag's states as its variables.

Each bag of the torso has p(s) >= 0, and adjacent bags agree on their separator: on a tree, that makes them the
marginals of one distribution. A cluster has such a table over its neighbours, and for each state the expectations u(s)
of its nodes and their products, which `moments` holds to those of a distribution on the cluster's cube. Clusters are
not adjacent, so each can be drawn by itself once the torso is. Products are sums of p or of u. At torso width w the
size is O(n·2^w).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine, total
from boxhull.formulations.moments import add_moments, moment_subsets
from boxhull.structure.bags import are_tops, holders
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Floats, Ints, owners, starts


class Junction:
    """The tables, by step. Bit k of a state is the k-th step of the scope, and the highest bit is the step's own."""

    def __init__(self, builder: Builder, tree: EliminationTree, free: Ints) -> None:
        """`tree` is over the variables `free`."""
        self.tree, self.variable, plus = tree, free[tree.order], builder.model.plus
        self.n = n = len(free)
        self.is_plus, self.holder = plus[self.variable], holders(tree, plus[free])
        self.bits = tree.scope_size + ~self.is_plus
        self._tops = np.flatnonzero(are_tops(tree, self.holder))
        self._members = owners(tree.scope_start) * n + tree.scope
        table = starts(np.where(self.holder == np.arange(n), 1 << self.bits, 0))
        self.p = builder.columns + table[:-1]
        builder.require("nonnegative", Affine.of(builder.variables(table[-1])[~self.is_plus[owners(table)]]))
        self.cluster_size = size = np.bincount(self.holder[self.is_plus], minlength=n)
        table = starts(size * (size + 1) // 2 << self.bits)
        self.u = builder.columns + table[:-1]
        builder.variables(table[-1])
        steps = np.flatnonzero(self.is_plus)
        steps = steps[np.argsort(self.holder[steps], kind="stable")]
        self._place = np.zeros(n, np.int64)
        """Of a plus node in its cluster."""
        self._place[steps] = np.arange(len(steps)) - starts(size)[self.holder[steps]]
        self.clusters = [steps[size[self.holder[steps]] == k].reshape(-1, k) for k in np.unique(size[size > 0])]
        """The steps of each, grouped by size. The last holds the table."""
        self._agree(builder)
        self._define_products(builder)
        for cluster in self.clusters:
            self._add_moments(builder, cluster)

    def _moment(self, bag: Ints, place: Ints) -> Ints:
        """The first column of the table for the product of the plus nodes at each row of places: none, one or two."""
        if not place.shape[1]:
            return self.p[bag]
        number = place[:, 0] if place.shape[1] == 1 else self.cluster_size[bag] + place.sum(axis=1) - 1
        return self.u[bag] + (number << self.bits[bag])

    def _add_moments(self, builder: Builder, clusters: Ints) -> None:
        bag = clusters[:, -1]
        table = starts(1 << self.bits[bag])
        block = owners(table)
        state = np.arange(len(block)) - table[block]
        firsts = (self._moment(bag, self._place[clusters[:, subset]]) for subset in moment_subsets(clusters.shape[1]))
        add_moments(builder, self.variable[clusters], block, [Affine.of(first[block] + state) for first in firsts])

    def _bit(self, bag: Ints, steps: Ints) -> Ints:
        """Where each row of steps lies in the states of its bag."""
        place = self._members.searchsorted(bag[:, None] * self.n + steps) - self.tree.scope_start[bag, None]
        return np.where(steps == bag[:, None], self.tree.scope_size[bag, None], place)

    def _projections(self, bag: Ints, steps: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Rows whose bags are of one size, and for each state of those bags the state of the row's steps."""
        bit = self._bit(bag, steps)
        for bits in np.unique(self.bits[bag]):
            rows, states = np.flatnonzero(self.bits[bag] == bits), np.arange(1 << bits)
            projected = np.zeros((len(rows), len(states)), np.int64)
            for k in range(steps.shape[1]):
                projected |= (states >> bit[rows, k, None] & 1) << k
            yield rows, projected

    def _marginals(self, bag: Ints, steps: Ints) -> Affine:
        size, parts = 1 << steps.shape[1], []
        for rows, projected in self._projections(bag, steps):
            columns = self.p[bag[rows], None] + np.arange(projected.shape[1])
            parts.append(Affine.of(columns).summed((rows[:, None] * size + projected).ravel(), len(bag) * size))
        return total(parts)

    def _agree(self, builder: Builder) -> None:
        tree, tops = self.tree, self._tops
        sizes = tree.scope_size[tops]
        for size in np.unique(sizes):
            steps = tops[sizes == size]
            separator = tree.scope[tree.scope_start[steps, None] + np.arange(size)]
            above = self._marginals(self.holder[tree.parent[steps]], separator) if size else 1.0
            builder.require("zero", self._marginals(self.holder[steps], separator) - above)

    def _define_products(self, builder: Builder) -> None:
        """A product lies in the bag of its earliest variable. Its plus nodes come first, and say which table it sums."""
        step = np.zeros(builder.model.n, np.int64)
        step[self.variable] = np.arange(self.n)
        for members in (self.variable[:, None], *builder.multilinear_products()):
            steps = np.sort(step[members], axis=1)
            plus_count = self.is_plus[steps].sum(axis=1)
            for plus in np.unique(plus_count):
                chosen = np.flatnonzero(plus_count == plus)
                bag, ones = self.holder[steps[chosen, 0]], steps[chosen, plus:]
                first = self._moment(bag, self._place[steps[chosen, :plus]])
                for rows, projected in self._projections(bag, ones):
                    row, state = np.nonzero(projected == (1 << ones.shape[1]) - 1)
                    mass = Affine.of(first[rows][row] + state).summed(row, len(rows))
                    builder.require("zero", Affine.of(builder.product(members[chosen[rows]])) - mass)

    def likeliest_ends(self, v: Floats) -> Ints:
        """The variables at their upper end in one optimum, also if v averages several.

        From the root down, each bag takes its likeliest state among those that agree with the bags above.
        """
        tree, label, tops = self.tree, np.zeros(self.n, np.int64), self._tops
        for top in tops[~self.is_plus[tops]][::-1].tolist():
            bag = int(self.holder[top])
            steps = [bag, *tree.scope_of(bag)[::-1].tolist()]
            table = v[self.p[bag] :][: 1 << len(steps)].reshape((2,) * len(steps))
            table = table[tuple(label[t] if t > top else slice(None) for t in steps)]
            label[[t for t in steps if t <= top]] = np.unravel_index(table.argmax(), table.shape)
        return self.variable[label == 1]

"""The exact hull (Theorems 1 to 3), with the probabilities of each bag's states as its variables.

Each bag of the torso has p(s) >= 0, and adjacent bags agree on their separator: on a tree, that makes them the
marginals of one distribution. A plus node has such a table over its neighbours, and the cones of `perspective`
on it. Products are sums of probabilities. At torso width w the size is O(n·2^w).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine, total
from boxhull.formulations.perspective import add_perspectives
from boxhull.structure.bags import holders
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
        self._members = owners(tree.scope_start) * n + tree.scope
        table = starts(np.where(self.holder == np.arange(n), 1 << self.bits, 0))
        self.p = builder.columns + table[:-1]
        builder.require("nonnegative", Affine.of(builder.variables(table[-1])[~self.is_plus[owners(table)]]))
        table = starts(np.where(self.is_plus, 1 << self.bits, 0))
        self.u = builder.columns + table[:-1]
        u, step = builder.variables(table[-1]), owners(table)
        self._agree(builder)
        self._define_products(builder)
        p, block = u + (self.p - self.u)[step], (np.cumsum(self.is_plus) - 1)[step]
        add_perspectives(builder, self.variable[self.is_plus], block, Affine.of(p), Affine.of(u))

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

    def _tops(self) -> Ints:
        """The last step that each table serves. Its scope is the separator."""
        parent = self.tree.parent
        return np.flatnonzero((parent < 0) | (self.holder != self.holder[parent]))

    def _agree(self, builder: Builder) -> None:
        tree, tops = self.tree, self._tops()
        sizes = tree.scope_size[tops]
        for size in np.unique(sizes):
            steps = tops[sizes == size]
            separator = tree.scope[tree.scope_start[steps, None] + np.arange(size)]
            above = self._marginals(self.holder[tree.parent[steps]], separator) if size else 1.0
            builder.require("zero", self._marginals(self.holder[steps], separator) - above)

    def _define_products(self, builder: Builder) -> None:
        """A product lies in the bag of its earliest variable. For a plus node it sums u, and otherwise p."""
        step = np.zeros(builder.model.n, np.int64)
        step[self.variable] = np.arange(self.n)
        for members in (self.variable[:, None], *builder.multilinear_products()):
            steps = np.sort(step[members], axis=1)
            for plus, first in ((False, self.p), (True, self.u)):
                chosen = np.flatnonzero(self.is_plus[steps[:, 0]] == plus)
                bag, ones = self.holder[steps[chosen, 0]], steps[chosen, int(plus) :]
                for rows, projected in self._projections(bag, ones):
                    row, state = np.nonzero(projected == (1 << ones.shape[1]) - 1)
                    mass = Affine.of(first[bag[rows]][row] + state).summed(row, len(rows))
                    builder.require("zero", Affine.of(builder.product(members[chosen[rows]])) - mass)

    def likeliest_ends(self, v: Floats) -> Ints:
        """The variables at their upper end in one optimum, also if v averages several.

        From the root down, each bag takes its likeliest state among those that agree with the bags above.
        """
        tree, label, tops = self.tree, np.zeros(self.n, np.int64), self._tops()
        for top in tops[~self.is_plus[tops]][::-1].tolist():
            bag = int(self.holder[top])
            steps = [bag, *tree.scope_of(bag)[::-1].tolist()]
            table = v[self.p[bag] :][: 1 << len(steps)].reshape((2,) * len(steps))
            table = table[tuple(label[t] if t > top else slice(None) for t in steps)]
            label[[t for t in steps if t <= top]] = np.unravel_index(table.argmax(), table.shape)
        return self.variable[label == 1]

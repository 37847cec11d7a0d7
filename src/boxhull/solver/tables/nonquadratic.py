"""Multilinear terms and convex functions as tables, which is how the quadratic engine takes them."""

from __future__ import annotations

import numpy as np

from boxhull.core.control import Control
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.solver.tables._kernels import NonquadraticTables
from boxhull.solver.tables.min_sum import NO_TABLES, MinSum
from boxhull.structure.tree import EliminationTree, inverse
from boxhull.support.arrays import Bools, Floats, starts

_Product = tuple[list[int], float]


class Tabulator:
    """A term belongs to its earliest variable, whose scope holds the others, and adds to that variable's slope."""

    def __init__(self, nonquadratic: Nonquadratic, tree: EliminationTree, plus: Bools) -> None:
        self.functions = nonquadratic.functions
        self.products: dict[int, list[_Product]] = {}
        if nonquadratic:
            step = inverse(tree.order).tolist()
            self.products = {step[i]: [] for i in nonquadratic.functions if plus[i]}
            for term, weight in nonquadratic.terms.items():
                first, *rest = sorted(step[i] for i in term)
                self.products.setdefault(first, []).append((rest, weight))

    def memory(self, run: MinSum) -> float:
        """The tables, and the copies that making one takes."""
        if not self.products:
            return 0.0
        sizes = run.layout.size[list(self.products)]
        return 8.0 * float(sizes.sum()) + 32.0 * float(sizes.max())

    def tables(self, run: MinSum, control: Control) -> NonquadraticTables:
        if not self.products:
            return NO_TABLES
        model, tree, steps = run.model, run.tree, list(self.products)
        at, offsets = np.full(model.n, -1), starts(run.layout.size[steps])
        at[steps], values = offsets[:-1], np.empty(offsets[-1])
        for t, products in self.products.items():
            control.check("tables")
            i, scope = tree.order[t], tree.scope_of(t).tolist()
            states = {u: run.cells.middle[slice(*run.cells.start[tree.order[u] :][:2])] for u in scope}
            if run.cells.start[i] < run.cells.start[i + 1]:
                table = _tabulate(products, states)
            else:
                couplings = tree.coupling[tree.scope_start[t] :][: len(scope)].tolist()
                linear = [([u], weight) for u, weight in zip(scope, couplings, strict=True)]
                slope = _tabulate([*products, *linear, ([], model.linear[i])], states)
                if i in self.functions:
                    x = self.functions[i]._best(slope, model.lower[i], model.upper[i])
                    table = self.functions[i](x) + slope * x
                else:
                    x = np.clip(slope / (-2 * model.diagonal[i]), model.lower[i], model.upper[i])
                    table = x * (model.diagonal[i] * x + slope)
            values[at[t] :][: len(table)] = table
        return NonquadraticTables(at, values)


def _tabulate(products: list[_Product], states: dict[int, Floats]) -> Floats:
    """A multilinear polynomial at every joint state, by turning one axis at a time from coefficients into values."""
    axes = [u for u in states if len(states[u]) == 2]
    bit = {u: 1 << k for k, u in enumerate(reversed(axes))}
    table = np.zeros(1 << len(axes))
    for members, weight in products:
        for u in members:
            weight *= 1 if u in bit else states[u][0]
        table[sum(bit.get(u, 0) for u in members)] += weight
    for u in axes:
        halves = table.reshape(-1, 2, bit[u])
        table = (halves[:, :1] + states[u][:, None] * halves[:, 1:]).ravel()
    return table

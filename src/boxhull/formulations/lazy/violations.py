"""Where a relaxation's point is not one of the problem's.

Whether a missing block is violated cannot be read off the point, which lacks that block's products. But call a node
*settled* if the objective's products at it are the products of their factors. Then every product with it can be given
that value, and a block holds if it does without its settled nodes. So blocks are needed only among the other nodes,
and are ranked by how far off the products at those are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.formulations.builder import Builder
from boxhull.formulations.lift import Lift
from boxhull.support.arrays import Floats, Ints


class Violations(NamedTuple):
    """In the units of the cost."""

    at_node: Floats
    excess: float
    """The rise in cost from settling every node. That point meets every block, so no more can be gained."""
    weight: float
    """The sum of the sizes of the nonlinear terms' coefficients, on the unit box. A solver's errors grow with it."""


def unsettled(violation: Floats, settled: float) -> Ints:
    """The nodes, worst first. The least violated ones count as settled, up to a sum of `settled`."""
    ranked = np.argsort(-violation, kind="stable")
    return ranked[: (np.cumsum(violation[ranked][::-1]) > settled).sum()]


class Products:
    """The columns of a lift that stand for something nonlinear in y."""

    def __init__(self, builder: Builder, lift: Lift) -> None:
        self._model, self._functions, self._values = builder.model, lift.functions, builder.values
        last, groups = lift.quantities.column.max(initial=0), dict[int, list[tuple[int, ...]]]()
        multivalued = builder.model.multivalued
        for key, column in builder.monomials.items():
            # No block tightens the square of a two-valued node.
            if column <= last and (key[0] != key[1] or multivalued[key[0]]):
                groups.setdefault(len(key), []).append((column, *key))
        self._groups = [np.array(group) for group in groups.values()]

    def violations(self, point: Floats, cost: Floats) -> Violations:
        model = self._model
        y, at_node, excess, total = point[1 : 1 + model.n].clip(0, 1), np.zeros(model.n), 0.0, 0.0
        for group in self._groups:
            column, members = group[:, 0], group[:, 1:]
            # Blocks bound a square only from below.
            weight = np.where(members[:, 0] == members[:, 1], np.maximum(cost[column], 0), cost[column])
            rise = weight * (y[members].prod(axis=1) - point[column])
            np.add.at(at_node, members, abs(rise[:, None]) / members.shape[1])
            excess, total = excess + rise.sum(), total + abs(weight).sum()
        x = model.clip(model.lower + (model.upper - model.lower) * y)
        for i, value in self._values.items():
            if model.multivalued[i]:
                ends = self._functions[i]([model.lower[i], x[i], model.centre[i], model.upper[i]])
                rise = cost[value] * (ends[1] - point[value])
                at_node[i] += abs(rise)
                excess, total = excess + rise, total + abs(cost[value] * (ends[0] - 2 * ends[2] + ends[3]))
        return Violations(at_node, excess, total)

"""The paper's inequalities (13) and (14), in the form of Observation 3 and Section 6.

For a plus node and each state s of some other nodes, p(s) is the state's probability and u(s) the expectation of
y on it. Then 0 <= u <= p, and by Jensen's inequality the expectation of a convex g on that state is at least
p·g(u/p). So z_ii >= sum of t(s), with t(s)·p(s) >= u(s)². It takes one variable and one cone for each state.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.nonquadratic import value_range
from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine, chain
from boxhull.functions import Exp, NegLog, PiecewiseLinear, Power, XLogX
from boxhull.support.arrays import Ints


def add_perspectives(builder: Builder, nodes: Ints, block: Ints, p: Affine, u: Affine) -> None:
    """State k belongs to number block[k], ascending, of blocks whose plus nodes are `nodes`."""
    builder.require("nonnegative", chain([u, p - u]))
    builder.with_cones[nodes] = True
    special = np.isin(nodes, list(builder.values))
    if not special.any():
        _add_squares(builder, nodes, block, p, u)
        return
    p_rows, u_rows = p.to_matrix(builder.columns), u.to_matrix(builder.columns)

    def pick(states: Ints) -> list[Affine]:
        parts = (p_rows[states].tocoo(), u_rows[states].tocoo())
        return [Affine(len(states), part.row.astype(np.int64), part.col.astype(np.int64), part.data) for part in parts]

    plain = np.flatnonzero(~special[block])
    _add_squares(builder, nodes[~special], (np.cumsum(~special) - 1)[block[plain]], *pick(plain))
    for k in np.flatnonzero(special):
        _add_function(builder, int(nodes[k]), *pick(np.arange(*block.searchsorted([k, k + 1]))))


def _add_squares(builder: Builder, nodes: Ints, block: Ints, p: Affine, u: Affine) -> None:
    t = Affine.of(builder.variables(p.count))
    builder.require("rotated", t, p, u)
    builder.require("nonnegative", builder.z(nodes, nodes) - t.summed(block, len(nodes)))


def _add_function(builder: Builder, i: int, p: Affine, u: Affine) -> None:
    function, low = builder.nonquadratic.functions[i], builder.model.lower[i]
    least, most = np.sort(value_range(function, low, builder.model.upper[i]) / function.weight)
    t = Affine.of(builder.variables(p.count, (min(least, 0), max(most, 0))))
    a = (function.scale * low + function.shift) * p + function.scale * builder.span[i] * u
    match function:
        case Power():
            builder.require("power", t, p, a, alpha=1 / function.exponent)
        case Exp():
            builder.require("exponential", a, p, t)
        case NegLog():
            builder.require("exponential", -t, p, a)
        case XLogX():
            builder.require("exponential", -t, a, p)
        case PiecewiseLinear():
            lines = zip(*function._lines(), strict=True)
            builder.require("nonnegative", chain([t - slope * a - intercept * p for slope, intercept in lines]))
    builder.require("nonnegative", Affine.of(np.array([builder.values[i]])) - t.summed(np.zeros(p.count, np.int64), 1))

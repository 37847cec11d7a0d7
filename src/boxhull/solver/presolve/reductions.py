"""Reductions by weight, for a two-valued model in its cut form. Each takes a node out, and leaves the best over its two sides.

A function of three sides that mirroring leaves as it is, is again a cut's weight. And a node follows a neighbour whose edge
outweighs all its others.
"""

from __future__ import annotations

from collections import deque
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.tables.cut_form import CutForm
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, owners

_MOST_DEGREE = 300
"""Of a node that is looked at, so that a hub is not summed up again for each neighbour. Not tuned."""
_STAR = 3
"""Edges up to which a node goes, whatever they weigh."""
_SLICE = 2000
"""Nodes between two looks at the limits."""

Edges = dict[int, float]


class Reduction(NamedTuple):
    form: CutForm
    model: Model
    """Binary, over the variables that are kept. One is 1 where the original is at its upper end."""
    keep: Ints
    offset: float
    error: float
    """The most by which the reduced model plus the offset is off the least that the original takes with those values."""
    steps: list[tuple[int, Edges]]
    """Each node that went, with its edges then."""

    @staticmethod
    def applies(model: Model) -> bool:
        """Whether some node can go first. On a dense graph this saves listing all edges in Python."""
        if (degree := model.degree).min() <= _STAR:
            return True
        length = model.upper - model.lower
        field, pairs = abs(model.gradient(model.centre)), 0.5 * abs(model.weight) * length[model.neighbour]
        heaviest = np.maximum(np.maximum.reduceat(pairs, model.start[:-1]), field)
        total = np.add.reduceat(pairs, model.start[:-1]) + field
        return bool(((2 * heaviest >= (1 - 1e-9) * total) & (degree <= _MOST_DEGREE)).any())

    @staticmethod
    def of(model: Model, control: Control) -> Reduction:
        form = CutForm.of(model)
        start, neighbour, weight = (part.tolist() for part in form.graph[:3])
        edges = [dict(zip(neighbour[a:b], weight[a:b], strict=True)) for a, b in pairwise(start)]
        pending, waiting, steps = deque(range(model.n)), [True] * (model.n + 1), []
        offset, sizes, looks = form.constant, 0.0, count()
        while pending:
            if next(looks) % _SLICE == 0:
                control.check("presolve")
            v = pending.popleft()
            waiting[v], own = False, edges[v]
            if len(own) > _MOST_DEGREE or (change := _without(own)) is None:
                continue
            offset += change[0]
            sizes += abs(offset) + (len(own) + 4) * sum(map(abs, own.values()))
            for u in own:
                del edges[u][v]
                if not waiting[u]:
                    waiting[u] = True
                    pending.append(u)
            for a, b, added in change[1]:
                edges[a][b] = edges[b][a] = total = edges[a].get(b, 0.0) + added
                sizes += abs(total)
                if not total:
                    del edges[a][b], edges[b][a]
            steps.append((v, own))
        keep = np.setdiff1d(np.arange(model.n), [v for v, _ in steps])
        reduced, rounding = _binary_model([edges[v] for v in keep.tolist()], keep, model.n)
        return Reduction(form, reduced, keep, offset, form.error + 8 * ROUNDOFF * sizes + rounding, steps)

    def lifted(self, x: Floats) -> Floats:
        """The best point of the original that goes with one of the reduced model."""
        side = np.zeros(self.form.graph.n, np.int64)
        side[self.keep] = x > 0.5
        sides = side.tolist()
        for v, own in reversed(self.steps):
            sides[v] = int(sum(weight if sides[u] else -weight for u, weight in own.items()) > 0)
        return self.form.point(np.array(sides))

    def projected(self, x: Floats) -> Floats:
        return (x > self.form.model.centre)[self.keep].astype(float)


def _without(own: Edges) -> tuple[float, list[tuple[int, int, float]]] | None:
    """The constant and the edges that stand in for a node with these edges, if there are such."""
    total = sum(own.values())
    leader = max(own, key=lambda u: abs(own[u]), default=None)
    if leader is None or 2 * abs(own[leader]) >= sum(map(abs, own.values())):
        apart = leader is not None and own[leader] < 0
        joined = [(leader, u, -weight if apart else weight) for u, weight in own.items() if leader not in (None, u)]
        return total * apart, joined
    if len(own) > _STAR:
        return None
    (a, b, c), alike = own, min(total, 0.0)
    alone = {u: min(weight, total - weight) - alike for u, weight in own.items()}
    return alike, [(i, j, (alone[i] + alone[j] - alone[k]) / 2) for i, j, k in ((a, b, c), (a, c, b), (b, c, a))]


def _binary_model(edges: list[Edges], keep: Ints, apex: int) -> tuple[Model, float]:
    """An edge is cut if x_i + x_j - 2·x_i·x_j is 1. Also the rounding in that."""
    start = np.r_[0, np.cumsum([len(own) for own in edges], dtype=np.int64)]
    others, weights = (
        np.array([u for own in edges for u in own], np.int64),
        np.array([w for own in edges for w in own.values()]),
    )
    pairs = sp.csr_array((-2 * weights, others, start), (len(keep), apex + 1))[:, keep].sorted_indices()
    linear = np.bincount(owners(start), weights, len(keep)).astype(float)
    model = Model.binary(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int64), pairs.data, linear)
    return model, 2 * ROUNDOFF * float(np.diff(start)[owners(start)] @ abs(weights))

"""Where the solver starts: cold, from the parent's solution, or from its own in better units."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.solver.bounds.lifted.admm import Admm
from boxhull.solver.bounds.lifted.cuts import CutPool, literals_of
from boxhull.solver.bounds.lifted.form import LiftedForm
from boxhull.support.arrays import Bools, Floats, Ints

# Tuned on `rows-dense`.
_FIRST_PENALTY = 2.0
"""Times the costs' size over a typical Y's."""
_APEX = 0.6
"""The apex's scale, over the length of a typical point."""
_SCALE_POWER, _MOST_SCALE = 1 / 3, 10.0
"""A variable's scale is this power of its diagonal entry of S over that of Y, and within this factor of 1."""
_LEAST_RATIO = 1e-3
"""Of a range to its parent's, as far as Y is stretched for it."""


class Warm(NamedTuple):
    ranges: Floats
    flipped: Bools
    origin: Floats
    step: Floats
    quantity: Ints
    """As in `LiftedForm`."""
    scale: Floats
    """Of each node."""
    penalty: Floats
    matrices: NDArray[np.float32]
    """Y as a lower triangle, and above it the multipliers of its entries. All multipliers are over the penalty."""
    keys: Ints
    multiplier: NDArray[np.float32]

    @staticmethod
    def of(solver: Admm, ranges: Floats) -> Warm:
        pool, form, nodes = solver.pool, solver.pool.form, len(solver.scale)
        matrices = np.zeros((nodes + 1, nodes), np.float32)
        matrices[1:] = np.tril(solver.y)
        matrices[:-1] += np.triu(solver.entries / solver.penalty)
        kept = pool.in_use(solver.multiplier)
        layout = ranges, form.flipped, form.origin, form.step, form.quantity, pool.scale, np.array([solver.penalty])
        return Warm(*layout, matrices, pool.keys[kept], solver.state.multiplier[kept].astype(np.float32))


def cold(form: LiftedForm) -> Admm:
    basis, n = form.equalities.basis, form.n + 1
    z = np.clip(form.embedding @ basis[:, 0], 0, 1)
    pool = _pool(form, z, np.ones(form.n), np.zeros(0, np.int64))
    size = np.linalg.norm(basis[:, 1:].T @ form.cost[:n, :n] @ basis) / (pool.scale[0] ** 2 + z[1:n].sum())
    penalty = _FIRST_PENALTY * max(float(size), 1e-6 * float(abs(form.cost).max()), 1e-100)
    return Admm(pool, np.outer(z, z), np.zeros(form.cost.shape), np.zeros(len(pool.keys)), penalty)


def inherited(form: LiftedForm, warm: Warm) -> Admm:
    """Each of the parent's nodes is a constant here, plus a multiple of its own node if it still has one."""
    old, nodes, penalty = warm.quantity, len(form.cost), float(warm.penalty[0])
    y, entries = (np.tril(part) + np.tril(part, -1).T for part in (warm.matrices[1:], warm.matrices[:-1].T))
    ratio = np.divide(form.step, warm.step, out=np.zeros(len(form.step)), where=warm.step != 0)
    place = np.zeros(len(ratio), np.int64)
    place[form.quantity] = np.arange(1, nodes)
    kept = np.flatnonzero(place[old])
    own, stretch = place[old[kept]], 1 / np.maximum(ratio[old[kept]], _LEAST_RATIO)
    down, up, scale = np.zeros((len(y), nodes)), np.zeros((nodes, len(y))), np.ones(nodes)
    down[:, 0] = np.r_[1, np.clip((form.origin - warm.origin)[old] / warm.step[old], 0, 1)]
    down[kept + 1, own], scale[own] = ratio[old[kept]], warm.scale[kept + 1]
    up[0, 0], up[own, kept + 1], up[own, 0] = 1, stretch, -down[kept + 1, 0] * stretch
    y = np.clip(up @ y @ up.T, 0, 1)
    pool = _pool(form, y[0], scale[1 : form.n + 1], warm.keys[len(old) :])
    shrunk = np.r_[1, np.where(ratio == 0, 1, ratio)][literals_of(warm.keys) >> 1].prod(axis=1) * warm.multiplier
    multiplier = np.r_[np.zeros(pool.fixed), shrunk[len(old) :]]
    multiplier[own - 1] = shrunk[kept]
    return Admm(pool, y, down.T @ entries @ down * penalty, multiplier * penalty, penalty)


def rescaled(solver: Admm, slack: Floats) -> Admm:
    """With scales that even out Y against the slack matrix, which matters where costs differ by orders of magnitude."""
    pool, y = solver.pool, solver.y
    dual, primal = abs(slack.diagonal()[1:]), y.diagonal()[1 : len(slack)]
    dual = np.log(dual + 0.05 * np.median(dual) + 1e-3 * dual.mean() + 1e-300)
    logs = _SCALE_POWER * (dual - np.log(primal + 0.5 * primal.mean() + 1e-9))
    scale = np.clip(np.exp(logs - logs.mean()), 1 / _MOST_SCALE, _MOST_SCALE)
    pool = _pool(pool.form, y[0], scale, pool.keys[pool.fixed :])
    return Admm(pool, y, solver.entries, solver.multiplier, solver.penalty)


def _pool(form: LiftedForm, z: Floats, scale: Floats, keys: Ints) -> CutPool:
    """With these scales on the variables. Each slack's makes its row a unit vector."""
    apex = max(1, _APEX * math.sqrt(abs(z[1 : form.n + 1]) @ scale**2))
    return CutPool(form, np.r_[apex, scale, 1 / np.linalg.norm(form.embedding[form.n + 1 :, 1:] / scale, axis=1)], keys)

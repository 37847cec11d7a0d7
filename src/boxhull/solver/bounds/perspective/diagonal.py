"""A large diagonal D that leaves Q - D semidefinite."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from boxhull.core.control import Control
from boxhull.support.arrays import ROUNDOFF, Floats

# Tuned on `rows-dense`.
_NEWTON_STEPS = 25
_BARRIER = 0.02
"""The last weight of the barrier, where the weights' mean is 1. It leaves Q - D well inside the cone."""
_SINGULAR = 1e-7
"""The least eigenvalue, at a unit diagonal, below which there is nothing to take."""
_EXTRA = 0.0, 1e-10, 1e-7, 1e-5
"""Fractions of Q's diagonal that are given up in turn, for data that were semidefinite before they were rounded."""


def largest_diagonal(q: Floats, weight: Floats, control: Control) -> Floats:
    """About the d that maximises Σ weight·log d, by a barrier method. It is 0 where the weight is."""
    d, curved = np.zeros(len(q)), np.flatnonzero(q.diagonal() > 0)
    unit, weight = q.diagonal()[curved], weight[curved]
    q, wanted = q[np.ix_(curved, curved)] / np.sqrt(unit) / np.sqrt(unit)[:, None], np.flatnonzero(weight > 0)
    if not len(wanted) or (least := np.linalg.eigvalsh(q)[0]) < _SINGULAR:
        return d
    own, weight, barrier = np.zeros(len(q)), weight[wanted] / weight[wanted].mean(), 1.0
    own[wanted] = least / 2
    for _ in range(_NEWTON_STEPS):
        control.check("perspective bound")
        inverse, now = np.linalg.inv(q - np.diag(own))[np.ix_(wanted, wanted)], own[wanted]
        slope = weight / now - barrier * inverse.diagonal()
        step = np.zeros(len(q))
        step[wanted] = np.linalg.solve(barrier * inverse**2 + np.diag(weight / now**2), slope)
        near = slope @ step[wanted] < barrier * len(wanted) / 4
        while (own + 1.3 * step < 0).any() or lapack.dpotrf(q - np.diag(own + 1.3 * step))[1]:
            step, near = step / 2, False
            if not abs(step).max() > 1e-9 * least:
                step[:] = 0
                break
        own += step
        if near and barrier == _BARRIER:
            break
        barrier = max(barrier / 3, _BARRIER) if near else barrier
    d[curved] = own * unit
    return d


def proven_diagonal(q: Floats, d: Floats) -> Floats | None:
    """A hair less, so that a Cholesky factor of Q - D proves it semidefinite, whatever that has rounded."""
    curved = np.flatnonzero(q.any(axis=0))
    # The factor is exact for a matrix whose entries are off by under (n + 2)·ROUNDOFF·√(q_ii·q_jj).
    hair = 4 * ROUNDOFF * (len(curved) + 2) ** 2 * abs(q.diagonal())
    shifted = (q - np.diag(d - hair))[np.ix_(curved, curved)]
    for extra in _EXTRA:
        if not len(curved) or not lapack.dpotrf(shifted + np.diag(extra * q.diagonal()[curved]))[1]:
            return d - 2 * hair - 1.01 * extra * q.diagonal()
    return None

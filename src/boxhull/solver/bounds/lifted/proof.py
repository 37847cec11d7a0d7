"""A lower bound on z'Sz, for any symmetric S, over the z = (1, t) with t in [0, 1] that meet the equalities Mz = 0.

Any shift μ >= 0 of Σ t(t - 1) <= 0, any number v and any matrix W give

    z'Sz >= v + z'Bz + 2 z'W·Mz,     with B = S + μ·Σ t(t - 1) - v·e₀e₀' - WM - M'W'.

They are chosen to make v large and B semidefinite. Only a Cholesky factor of B, and the rounding, are then relied on.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from boxhull.solver.bounds.lifted.form import Equalities
from boxhull.support.arrays import ROUNDOFF, Bools, Floats

_SHIFTS = np.geomspace(1e-11, 10, 80)
"""The shifts that are tried past the least, as fractions of the matrix's size."""
_ROOM_FRACTION = 0.3
"""The fraction of the room that a further shift may cost, to make the ellipsoid rounder. Tuned on `rows-dense`."""


class Proof:
    def __init__(self, slack: Floats, equalities: Equalities) -> None:
        self.slack, self.equalities, basis = slack, equalities, equalities.basis
        reduced = basis.T @ slack @ basis
        self._curvature, self._vectors = np.linalg.eigh(reduced[1:, 1:])
        self._corner, self._slope = reduced[0, 0], reduced[0, 1:] @ self._vectors
        self._radius = float(basis[1:, 0] @ (1 - basis[1:, 0]))
        """Squared, of the ball Σ t(t - 1) <= 0 within the equalities."""
        self._size = float(np.linalg.norm(reduced)) + 1e-12 * float(abs(slack).max()) + 1e-150
        shifts = self._size * _SHIFTS - self._curvature.min(initial=0)
        self.shift = float(shifts[self._least(shifts).argmax()])
        self.bound = self._certificate(self.shift, 1)[0]

    def _least(self, shifts: Floats) -> Floats:
        """Along the equalities, with each of these shifts."""
        return self._corner - (self._slope / (self._curvature + shifts[:, None])) @ self._slope - shifts * self._radius

    def _certificate(self, shift: float, weight: float) -> tuple[float, Floats]:
        """A bound, and a definite B such that z'Sz >= bound + z'Bz. Across the equalities it has this relative weight."""
        (rows, room, inverse, _), n = self.equalities, len(self.slack)
        value, matrix = float(self._least(np.array([shift]))[0]), self.slack + shift * np.eye(n)
        matrix[0] -= shift / 2
        matrix[:, 0] -= shift / 2
        matrix[0, 0] -= value
        paid = ROUNDOFF * (len(rows) + 8) * (abs(self.slack).sum() + 2 * n * shift + abs(value))
        if len(rows):
            back = np.r_[np.zeros((1, len(rows))), inverse]
            pulled = matrix @ back
            w = pulled - rows.T @ (back.T @ (pulled + weight * self._size * back)) / 2
            matrix -= (product := w @ rows) + product.T
            paid += 2 * abs(w).sum(axis=0) @ (room + ROUNDOFF * (len(rows) + 8) * abs(rows).sum(axis=1))
        nudge = 4 * ROUNDOFF * (n + 2) * (abs(matrix.diagonal()).sum() + abs(value) + self._size)
        for _ in range(3):
            definite = matrix + nudge * np.eye(n)
            if np.isfinite(definite).all() and not lapack.dpotrf(definite)[1]:
                # The factor R is exact for a matrix within (n + 1)·ROUNDOFF·|R'||R| of this one.
                paid += n * nudge + 2 * ROUNDOFF * (n + 2) * np.sqrt(definite.diagonal()).sum() ** 2
                return value - 1.01 * float(paid), definite
            nudge *= 100
        return -math.inf, matrix

    def ellipsoid(self, limit: float) -> Ellipsoid | None:
        """One that holds every z with z'Sz <= limit."""
        n, shifts = len(self.slack), self.shift + self._size * _SHIFTS
        affordable = self._least(shifts) >= self.bound - _ROOM_FRACTION * (limit - self.bound)
        bound, matrix = self._certificate(float(shifts[affordable].max(initial=self.shift)), 10)
        added = 1e-6 * float(np.linalg.norm(matrix))
        return Ellipsoid(matrix + added * np.eye(n), limit - bound + n * added) if limit - bound < math.inf else None


class Ellipsoid(NamedTuple):
    """z'·matrix·z <= room, where the matrix is definite with a condition under 1e7."""

    matrix: Floats
    room: float

    def excluded(self, gains: Floats) -> Bools:
        """For v = 0, 1 and each t_i: whether no z with t_i = v has z'·matrix·z + gains[v, i]·z <= room, if the last term is >= 0.

        With matrix = R'R and u = Rz that is ‖u‖² + θ·g'u for any θ in [0, 1], under two equalities which get multipliers.
        """
        inverse = lapack.dtrtri(np.linalg.cholesky(self.matrix), lower=True)[0].T
        apex, own, gain, value = inverse[0], inverse[1:], gains @ inverse, np.array([[0.0], [1.0]])
        # The same vectors, each made orthogonal to those before it, give the best multipliers.
        square, along, gain_along = apex @ apex, own @ apex / (apex @ apex), gain @ apex / (apex @ apex)
        across, rest = own - along[:, None] * apex, gain - gain_along[..., None] * apex
        length = (across**2).sum(axis=1)
        both = (rest * across).sum(axis=2) / length
        curve = np.maximum((rest**2).sum(axis=2) - both**2 * length, 1e-300)
        theta = np.clip(2 * (gain_along + both * (value - along)), 0, curve) / curve
        beta = 2 * (value - along) / length + theta * both
        alpha = 2 / square + theta * gain_along - beta * along
        terms = theta[..., None] * gain, alpha[..., None] * apex, beta[..., None] * own
        norm = np.linalg.norm(terms[0] - terms[1] - terms[2], axis=2)
        norm += 1e-7 * sum(np.linalg.norm(term, axis=2) for term in terms)
        least = alpha + beta * value - norm**2 / 4 - 1e-12 * (abs(alpha) + abs(beta))
        return least > self.room * (1 + 1e-5)

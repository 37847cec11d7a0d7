"""Triangular factors of a convex part's Q in a basis, with their rounding: from Q itself, or from a fit's A."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from boxhull.core.part import Part
from boxhull.solver.convex.dense import DenseHessian
from boxhull.solver.convex.dependence import only_by_rounding
from boxhull.solver.presolve.rays import EXACT, curvature_along
from boxhull.support.arrays import ROUNDOFF, Bools, Floats


class Triangular(NamedTuple):
    """For d = basis·w, ‖r·w‖² is d'Qd + Σ trace·d²."""

    r: Floats
    error: Callable[[Floats, Floats, float], float]
    """The most by which it is too large, given bounds on |w|, |d| and ‖r·w‖."""


class ByCholesky:
    def __init__(self, part: Part) -> None:
        self.part, self.model = part, part.model
        self.q = self.model.hessian() / 2

    def _times(self, vectors: Floats) -> Floats:
        """Q times the columns. In a reduced basis its terms cancel."""
        if np.count_nonzero(vectors) <= vectors.shape[1] and np.isin(vectors, (0, 1)).all():
            return self.q @ vectors
        return np.array([curvature_along(self.model, vector.copy())[1] / 2 for vector in vectors.T]).T

    def factor(self, basis: Floats, trace: Floats) -> Triangular | None:
        images = self._times(basis) + trace[:, None] * basis
        r, failed = la.lapack.dpotrf(basis.T @ images)
        data = self.part.frame.objective.gram_error * self.model.diagonal

        def error(w: Floats, d: Floats, _: float) -> float:
            products = (np.linalg.norm(r, axis=0) @ w) ** 2 + (abs(basis) @ w) @ abs(images) @ w
            return float(2 * (len(basis) + 4) * ROUNDOFF * products + data @ d**2)

        return None if failed else Triangular(r, error)

    def flat(self, vectors: Floats, fraction: float) -> Bools:
        """The columns along which curvature and slope are within this fraction of the data's terms."""
        model, frame, objective = self.model, self.part.frame, self.part.frame.objective
        if objective.squares is not None:  # A'A hides what A would show
            return np.zeros(vectors.shape[1], bool)
        if objective.whole and (vectors == np.rint(vectors)).all():
            fraction = EXACT
        root, images = np.sqrt(model.diagonal), self._times(vectors)
        sizes, span = objective.model.slope_sizes(frame.point)[frame.index], 2 * model.radius
        if not model.huge.any() and fraction * ((root @ span) ** 2 + sizes @ span) > 0.1 * self.part.share():
            fraction = 0.0  # it would matter, and a small box can be searched without it
        noise = fraction * sizes + frame.slope_error
        flat = (abs(images) <= fraction * np.outer(root, root @ abs(vectors))).all(axis=0)
        flat &= abs(model.linear @ vectors) <= (noise + model.n * ROUNDOFF * abs(model.linear)) @ abs(vectors)
        self.part.flattened |= bool(images[:, flat].any()) and not objective.whole
        return flat


class ByQR:
    """Householder's factor is exact for columns that are off by a few roundoffs each."""

    def __init__(self, part: Part, dense: DenseHessian) -> None:
        assert dense.columns is not None
        self.part, self.dense, self.fraction = part, dense, dense.stand_in
        self.columns, self.norms = dense.columns * dense.root, dense.root

    def factor(self, basis: Floats, trace: Floats) -> Triangular | None:
        r = la.qr(np.vstack((self.columns, np.diag(np.sqrt(trace)))) @ basis, mode="r")[0][: basis.shape[1]]

        def error(w: Floats, d: Floats, size: float) -> float:
            off = self.fraction * float(np.sqrt(self.norms**2 + trace) @ (abs(basis) @ w))
            return off * (2 * size + off)

        return Triangular(r * np.sign(r.diagonal())[:, None], error) if r.diagonal().all() else None

    def flat(self, vectors: Floats, fraction: float) -> Bools:
        most = math.sqrt(2) * self.fraction * (self.norms @ abs(vectors))
        flat = np.linalg.norm(self.columns @ vectors, axis=0) <= most
        if flat.any():
            flat &= only_by_rounding(self.part.frame, np.ones(len(vectors), bool), self.dense)
        self.part.flattened |= bool(flat.any())
        return flat

"""A minimiser from a solution of the exact hull, also if that solution averages several."""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.formulations.junction import Junction
from boxhull.support.arrays import Floats, Ints


def recover(junction: Junction, point: Floats, model: Model, nonquadratic: Nonquadratic) -> Floats:
    """Ends for the torso, and then each cluster's best response. Clusters are not adjacent, so each is taken alone."""
    x, upper = model.lower.copy(), junction.likeliest_ends(point)
    x[upper] = model.upper[upper]
    for steps in junction.clusters:
        clusters = junction.variable[steps]
        if clusters.shape[1] > 1:
            x[clusters] = _best_faces(clusters, model, nonquadratic, x)
            continue
        single = np.isin(np.arange(model.n), clusters)
        # An objective that is not convex along such a node has it at an end.
        if (flat := single & ~model.plus).any():
            x = np.where(flat & (nonquadratic.rise(model, x) < 0), model.upper, x)
        x = nonquadratic.best_response(model, x, single & model.plus)
    return x


def _best_faces(clusters: Ints, model: Model, nonquadratic: Nonquadratic, x: Floats) -> Floats:
    """For each cluster, the best of the stationary points of its box's faces, with the other variables at x.

    A face whose block is singular can give any point: if it holds an optimum, so does a smaller face.
    """
    (count, size), lower, upper = clusters.shape, model.lower[clusters], model.upper[clusters]
    hessian, slope = _on_unit_box(clusters, model, nonquadratic, x)
    best, least = np.zeros((count, size)), np.zeros(count)
    for face in product((0.0, 1.0, np.nan), repeat=size):
        free, y = np.isnan(face), np.tile(np.nan_to_num(face), (count, 1))
        block, side = hessian[:, free][:, :, free], -(slope + np.einsum("kij,kj->ki", hessian, y))[:, free]
        block[np.linalg.slogdet(block)[0] == 0] = np.eye(free.sum())
        y[:, free] = np.nan_to_num(np.linalg.solve(block, side[..., None])[..., 0]).clip(0, 1)
        value = (y * (slope + np.einsum("kij,kj->ki", hessian, y) / 2)).sum(axis=1)
        best, least = np.where((value < least)[:, None], y, best), np.minimum(value, least)
    return np.where(best == 1, upper, np.minimum(lower + (upper - lower) * best, upper))


def _on_unit_box(clusters: Ints, model: Model, nonquadratic: Nonquadratic, x: Floats) -> tuple[Floats, Floats]:
    """Each cluster's Hessian, and its gradient at y = 0."""
    keep = np.sort(clusters.ravel())
    rest, terms, place = model.restrict(keep, x), nonquadratic.restrict(keep, x), keep.searchsorted(clusters)
    matrix, linear = rest.sparse_hessian(), rest.linear.copy()
    for members, weight in terms.by_degree:
        if members.shape[1] == 1:
            linear[members[:, 0]] += weight
        else:
            half = sp.coo_array((weight, tuple(members.T)), matrix.shape)
            matrix = matrix + half + half.T
    rows, columns = np.broadcast_arrays(place[:, :, None], place[:, None, :])
    hessian = np.reshape(sp.csr_array(matrix)[rows.ravel(), columns.ravel()], rows.shape)
    span = (rest.upper - rest.lower)[place]
    return hessian * span[:, :, None] * span[:, None, :], (linear + matrix @ rest.lower)[place] * span

"""A formulation for other programs: x, the products and the functions' values are its first columns, with names."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model, sign_of
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.formats.names import legal_names
from boxhull.formulations.conic import Cone, Conic
from boxhull.formulations.lift import Lift
from boxhull.problem import Problem
from boxhull.support.arrays import Bools, Floats


class Named(NamedTuple):
    conic: Conic
    names: list[str]
    """For the columns from 1 on, like `cost` and `integer`."""
    cost: Floats
    integer: Bools
    problem: Problem


def name_columns(problem: Problem, conic: Conic, lift: Lift, keep_integers: bool, quiet: bool = False) -> Named:
    """A quantity that is already a column takes it over. Any other gets a column and an equation."""
    old, count = conic.matrix.shape[1], lift.quantities.count
    quantities = lift.quantities.to_matrix(old)
    first = np.minimum(quantities.indptr[:-1], max(quantities.nnz - 1, 0))
    column, value = np.r_[quantities.indices, 0][first], np.r_[quantities.data, 0][first]
    candidates = np.flatnonzero((np.diff(quantities.indptr) == 1) & (value == 1) & (column > 0))
    same = candidates[np.unique(column[candidates], return_index=True)[1]]
    other, hidden = np.setdiff1d(np.arange(count), same), np.setdiff1d(np.arange(1, old), column[same])
    place, size = np.zeros(old, np.int64), 1 + count + len(hidden)
    place[column[same]], place[hidden] = 1 + same, np.arange(1 + count, size)
    move = sp.csr_array((np.ones(old), (np.arange(old), place)), shape=(old, size))
    equations = quantities[other] @ move - sp.eye_array(size, format="csr")[1 + other]
    rising, falling = quantities.maximum(0), quantities.minimum(0)
    lower = np.r_[1, rising @ conic.lower + falling @ conic.upper, conic.lower[hidden]]
    upper = np.r_[1, rising @ conic.upper + falling @ conic.lower, conic.upper[hidden]]
    model = Model.of(problem)
    lower[1 : 1 + problem.n], upper[1 : 1 + problem.n] = model.lower, model.upper
    cones = conic.cones + [Cone("zero", len(other), 1)] * bool(len(other))
    renamed = Conic(sp.csr_array(sp.vstack([conic.matrix @ move, equations])), cones, lower, upper)

    own = legal_names(problem.names, own=0 if quiet else None)
    labels = (
        own + ["z_" + "_".join(own[i] for i in key) for key in lift.products] + [f"g_{own[i]}" for i in lift.functions]
    )
    names = legal_names(labels + [f"v{k}" for k in range(len(hidden))], own=0)
    cost, integer = np.zeros(size - 1), np.zeros(size - 1, bool)
    cost[:count] = sign_of(problem) * lift.coefficients(model, Nonquadratic.of(problem))
    integer[: problem.n] = problem.integrality & keep_integers
    return Named(renamed, names, cost, integer, problem)

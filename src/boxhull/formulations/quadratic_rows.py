"""A formulation for LP and MPS files, which hold second-order cones as quadratic rows."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats.names import legal_names
from boxhull.formats.program import Product, Program
from boxhull.formulations.named import Named


def as_program(named: Named, format: str) -> Program:
    """Each rotated cone becomes the row u² - t·p <= 0 on three variables, which is how solvers recognise one."""
    conic, problem, size = named.conic, named.problem, named.conic.matrix.shape[1]
    matrix, lower, upper = conic.matrix, conic.lower.copy(), conic.upper.copy()
    kind = np.repeat([cone.kind for cone in conic.cones], [cone.count * cone.width for cone in conic.cones])
    if foreign := sorted({cone.kind for cone in conic.cones} - {"zero", "nonnegative", "rotated"}):
        raise InputError(
            f"{format.upper()} files cannot hold the {' and '.join(foreign)} cones of this formulation; write CBF"
        )
    column, value = (np.r_[part, 0][matrix.indptr[:-1]] for part in (matrix.indices, matrix.data))
    bare = (np.diff(matrix.indptr) == 1) & (value == 1) & (column > 0)
    in_cone = kind == "rotated"
    fresh = in_cone & ~bare  # its expression gets a variable, which is a probability or a part of one
    added = int(fresh.sum())
    column = np.where(fresh, size + np.cumsum(fresh) - 1, column)
    lower, upper = np.r_[lower, np.zeros(added)], np.r_[upper, np.ones(added)]
    kept = np.flatnonzero(fresh | (kind == "zero") | ((kind == "nonnegative") & ~(bare & (lower[column] >= 0))))
    defining = sp.csr_array((-np.ones(added), (np.flatnonzero(fresh), np.arange(added))), shape=(len(kind), added))
    rows = sp.csr_array(sp.hstack([matrix, defining]))[kept]
    low = -rows[:, [0]].toarray()[:, 0]
    high = np.where(kind[kept] == "nonnegative", np.inf, low)
    triples = (column[in_cone] - 1).reshape(-1, 3).tolist()
    products: dict[int, list[Product]] = {
        len(kept) + k: [(u, u, 1.0), (t, p, -1.0)] for k, (t, p, u) in enumerate(triples)
    }
    count, cones = size - 1 + added, len(triples)
    return Program(
        names=legal_names(named.names + [f"w{k}" for k in range(added)], own=0),
        lower=lower[1:],
        upper=upper[1:],
        integer=np.r_[named.integer, np.zeros(added, bool)],
        sense=problem.sense,
        c=np.r_[named.cost, np.zeros(added)],
        constant=problem.constant,
        q=sp.csr_array((count, count)),
        a=sp.csr_array(sp.vstack([rows[:, 1:], sp.csr_array((cones, count))])),
        row_lower=np.r_[low, np.full(cones, -np.inf)],
        row_upper=np.r_[high, np.zeros(cones)],
        row_names=[f"r{k}" for k in range(len(kept))] + [f"cone{k}" for k in range(cones)],
        row_products=products,
    )

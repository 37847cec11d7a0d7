"""Binaries under one-of-k rows as a network of cost tables, which is how toulbar2's users would state them."""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import boxhull as bh

MOST_ENTRIES = 10**5
"""In the table of a row."""
MOST_DECIMALS = 6


class Network(NamedTuple):
    """A minimisation, without the constant. An infinite cost forbids."""

    sizes: list[int]
    tables: list[tuple[list[int], np.ndarray]]
    decimals: int


def _groups(problem: bh.Problem) -> tuple[list[list[int]], list[int]]:
    """For each label the binary that it sets, or n for none; and the rows that are left."""
    (a, lb, ub, _), n = problem.constraints, problem.n
    groups, left, taken = [], [], problem.lb == problem.ub
    for k in np.argsort(lb != 1, kind="stable").tolist():
        columns, values = (part[a.indptr[k] : a.indptr[k + 1]] for part in (a.indices, a.data))
        if len(columns) and (values == 1).all() and lb[k] <= 1 == ub[k] and not taken[columns].any():
            groups.append(columns.tolist() + [n] * int(lb[k] <= 0))
            taken[columns] = True
        else:
            left.append(k)
    groups += [[n, j] for j in np.flatnonzero(~taken).tolist()]
    return groups + [[j] for j in np.flatnonzero(problem.lb == 1).tolist()], left


def network(problem: bh.Problem) -> Network:
    if not (problem.integrality & (problem.lb >= 0) & (problem.ub <= 1)).all():
        raise ValueError("every variable must be binary")
    (groups, left), n = _groups(problem), problem.n
    sizes = [len(group) for group in groups]
    starts, owner = np.cumsum([0, *sizes]), np.repeat(np.arange(len(groups)), sizes)
    chosen = sp.eye_array(n + 1, n, format="csr")[np.concatenate(groups)]
    sign, own = 1 if problem.sense == "min" else -1, [*map(slice, starts[:-1], starts[1:])]
    single, q = sign * (chosen @ (problem.c + problem.Q.diagonal())), 2 * sign * (chosen @ problem.Q @ chosen.T)
    tables = [([k], single[labels]) for k, labels in enumerate(own)]
    for k, labels in enumerate(own):
        band = q[labels]
        dense = band.toarray()
        tables += [([k, other], dense[:, own[other]]) for other in np.unique(owner[band.indices]).tolist() if other > k]
    a, lb, ub, names = problem.constraints
    for k in left:
        row = chosen @ a[[k]].toarray()[0]
        scope = np.unique(owner[row != 0]).tolist()
        if math.prod(sizes[j] for j in scope) > MOST_ENTRIES:
            raise ValueError(f"the row {names[k]} is too long for a table")
        total = reduce(np.add.outer, [row[own[j]] for j in scope])
        tables.append((scope, np.where((lb[k] <= total) & (total <= ub[k]), 0, np.inf)))
    costs = np.r_[single, q.data]
    fits = (k for k in range(MOST_DECIMALS) if np.allclose(costs, costs.round(k), rtol=1e-14, atol=0))
    return Network(sizes, tables, next(fits, MOST_DECIMALS))

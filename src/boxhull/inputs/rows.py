"""Linear rows: read as `scipy.optimize.milp` takes them, with rows on one variable turned into bounds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.support.arrays import Floats, freeze, matrix, real_array, vector


class Constraints(NamedTuple):
    """The rows lb <= A x <= ub, with a name for each."""

    A: Any
    lb: Any = -np.inf
    ub: Any = np.inf
    names: Sequence[str] | None = None


def gather_rows(given: Any, n: int) -> Constraints | None:
    """Stack one or several `LinearConstraint`s, `Constraints` or (A, lb, ub) tuples."""
    if given is None:
        return None
    blocks = given if _is_list_of_blocks(given) else [given]
    if not blocks:
        return None
    matrices, lower, upper, names = [], [], [], list[str]()
    for block in map(_as_block, blocks):
        dense = None if sp.issparse(block.A) else np.atleast_2d(real_array(block.A, "the constraints' A"))
        a = matrix(block.A if dense is None else dense, "the constraints' A")
        m = a.shape[0]
        if a.shape[1] != n:
            raise InputError(f"the constraints' A must have {n} columns, but its shape is {a.shape}")
        if block.names is not None and len(block.names) != m:
            raise InputError(f"there are {m} constraints but {len(block.names)} names for them")
        matrices.append(a)
        lower.append(vector(block.lb, m, "the constraints' lb", finite=False))
        upper.append(vector(block.ub, m, "the constraints' ub", finite=False))
        first = len(names)
        names += [f"c{first + k}" for k in range(m)] if block.names is None else map(str, block.names)
    return Constraints(sp.csr_array(sp.vstack(matrices)), np.concatenate(lower), np.concatenate(upper), names)


def _is_list_of_blocks(given: Any) -> bool:
    if isinstance(given, Constraints) or not isinstance(given, list | tuple):
        return False
    return all(hasattr(item, "ub") or (isinstance(item, tuple) and item and np.ndim(item[0])) for item in given)


def _as_block(block: Any) -> Constraints:
    if isinstance(block, Constraints):
        return block
    if all(hasattr(block, field) for field in ("A", "lb", "ub")):
        return Constraints(block.A, block.lb, block.ub)
    if isinstance(block, list | tuple) and 1 <= len(block) <= 3:
        return Constraints(*block)
    raise InputError("constraints must be a LinearConstraint, a tuple (A, lb, ub), or a list of those")


def absorb_bounds(rows: Constraints, lb: Floats, ub: Floats) -> Constraints | None:
    """Move rows on one variable into `lb` and `ub`, drop rows that restrict nothing, and return the rest."""
    a = rows.A
    count = np.diff(a.indptr)
    single = count == 1
    column, coefficient = a.indices[a.indptr[:-1][single]], a.data[a.indptr[:-1][single]]
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.array([rows.lb[single], rows.ub[single]]) / coefficient + 0.0
    np.maximum.at(lb, column, np.where(coefficient > 0, ends[0], ends[1]))
    np.minimum.at(ub, column, np.where(coefficient > 0, ends[1], ends[0]))

    always_met = np.where(count == 0, (rows.lb <= 0) & (rows.ub >= 0), np.isneginf(rows.lb) & np.isposinf(rows.ub))
    keep = np.flatnonzero(~single & ~always_met)
    if not len(keep):
        return None
    assert rows.names is not None
    kept = Constraints(a[keep], rows.lb[keep], rows.ub[keep], tuple(rows.names[k] for k in keep.tolist()))
    freeze(kept.A.data, kept.A.indices, kept.A.indptr, kept.lb, kept.ub)
    return kept

"""Linear rows: read as `scipy.optimize.milp` takes them, with rows on one variable turned into bounds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.inputs.labels import COLUMNS, ROWS, Argument, by_name, line_up, line_up_rows, stacked
from boxhull.support.arrays import Floats, freeze
from boxhull.support.checks import is_pandas, limits, matrix, real_array


class Constraints(NamedTuple):
    """Linear rows  lb <= Ax <= ub,  for the `constraints` of a `Problem`.

    Args:
        A: A matrix with a column for each variable, dense, sparse or a DataFrame; or a vector, for one row.
        lb, ub: The limits, one for all rows or one each. There are none by default. Equal limits make an equation.
        names: One for each row, for messages and files. By default they are A's labels, or "c0", "c1", ...
    """

    A: Any
    lb: Any = -np.inf
    ub: Any = np.inf
    names: Sequence[str] | None = None


def line_up_with_rows(arguments: list[Argument], given: Any, names: Any) -> tuple[list[Any], list[Constraints], Any]:
    """`line_up`, with the columns of the constraints among the arguments. It gives the values, the blocks and the names."""
    blocks = _blocks(given)
    values, names = line_up([*arguments, *map(_columns, blocks)], names)
    count = len(arguments)
    return values[:count], [block._replace(A=a) for block, a in zip(blocks, values[count:], strict=True)], names


def rows_by_name(given: Any, names: Sequence[Hashable] | None) -> list[Constraints]:
    """`by_name` for the columns of constraints."""
    return [block._replace(A=by_name(_columns(block), names)) for block in _blocks(given)]


def gather_rows(blocks: list[Constraints], n: int) -> Constraints | None:
    """Check the blocks and stack them."""
    if not blocks:
        return None
    matrices, lower, upper, names = [], [], [], list[str]()
    for block in blocks:
        dense = None if sp.issparse(block.A) else np.atleast_2d(real_array(block.A, "the constraints' A"))
        a = matrix(block.A if dense is None else dense, "the constraints' A")
        m = a.shape[0]
        if a.shape[1] != n:
            raise InputError(f"the constraints' A must have {n} columns, but its shape is {a.shape}")
        if block.names is not None and len(block.names) != m:
            raise InputError(f"there are {m} constraints but {len(block.names)} names for them")
        matrices.append(a)
        lower.append(limits(block.lb, m, "the constraints' lb", -np.inf))
        upper.append(limits(block.ub, m, "the constraints' ub", np.inf))
        first = len(names)
        names += [f"c{first + k}" for k in range(m)] if block.names is None else map(str, block.names)
    return Constraints(sp.csr_array(sp.vstack(matrices)), np.concatenate(lower), np.concatenate(upper), names)


def with_sides_lined_up(block: Constraints, matrix_name: str, lb_name: str, ub_name: str) -> Constraints:
    """The block with its sides in the order of its rows, whose labels are the default names."""
    if not any(map(is_pandas, block)):
        return block
    one_row = is_pandas(block.A) and block.A.ndim == 1
    sides = [Argument(lb_name, block.lb), Argument(ub_name, block.ub), Argument("the rows' names", block.names)]
    (lb, ub, names), labels = line_up_rows(Argument(matrix_name, None if one_row else block.A, ROWS), sides)
    if names is None and labels is not None and all(isinstance(label, str) for label in labels):
        names = labels
    return Constraints(block.A, lb, ub, names)


def _blocks(given: Any) -> list[Constraints]:
    """From one or several `LinearConstraint`s, `Constraints` or (A, lb, ub) tuples."""
    if given is None:
        return []
    blocks = [_as_block(block) for block in (given if _is_list_of_blocks(given) else [given])]
    blocks = [block._replace(A=stacked(block.A)) for block in blocks]
    return [with_sides_lined_up(block, "the constraints' A", "their lb", "their ub") for block in blocks]


def _columns(block: Constraints) -> Argument:
    return Argument("the constraints' A", block.A, COLUMNS)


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

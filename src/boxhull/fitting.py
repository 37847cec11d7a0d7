"""`least_squares`: a problem from the data of a fit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from boxhull.errors import InputError
from boxhull.evaluation.squares import Squares
from boxhull.inputs.labels import COLUMNS, ROWS, Argument, line_up_rows
from boxhull.inputs.rows import line_up_with_rows
from boxhull.problem import Problem
from boxhull.support.arrays import freeze
from boxhull.support.checks import finite_matrix, matrix, vector

_FEW_ROWS = 500
"""Up to this many rows of a dense A, forming A'A for a solve takes about as long as copying a stored one would."""


def least_squares(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    names: Iterable[Hashable] | None = None,
    constraints: Any = None,
) -> Problem:
    """The problem of minimising  ‖Ax - b‖²  over  lb <= x <= ub.  There is no factor 1/2, and no bound by default.

    It has Q = A'A, c = -2A'b and the constant b'b. It also keeps A and b, from which `evaluate` and `solve` take their
    values, so a large offset or a badly conditioned A loses nothing to the squaring.

    Args:
        A: Array-like, SciPy-sparse or a DataFrame, of any shape and rank. A DataFrame's columns name the variables.
        b: One value for each row of A. A Series is lined up with a DataFrame's rows by label.
        lb, ub, integrality, names, constraints: As for `Problem`.
    """
    (b,), _ = line_up_rows(Argument("A", A, ROWS), [Argument("b", b)])
    arguments = [
        Argument("A", A, COLUMNS),
        Argument("lb", lb),
        Argument("ub", ub),
        Argument("integrality", integrality),
    ]
    (A, lb, ub, integrality), blocks, names = line_up_with_rows(arguments, constraints, names)
    a: Any = matrix(A, "A") if sp.issparse(A) else finite_matrix(A, "A")
    m, n = a.shape
    squares = Squares(a, vector(b, m, "b"))
    freeze(squares.entries, squares.b)
    wide = not sp.issparse(a) and m < min(n, _FEW_ROWS)  # so that A'A is larger than A, and is not worth keeping
    with np.errstate(all="ignore"):
        q = sp.csr_array((n, n)) if wide else squares.gram()
        diagonal = np.einsum("ij,ij->j", a, a) if wide else q.diagonal()
        c, constant = -2 * (squares.b @ a), float(squares.b @ squares.b)
        if not np.isfinite(np.r_[4 * diagonal, c, constant]).all():
            raise InputError("the squares of A or b overflow; rescale them")
    faint = np.flatnonzero(diagonal < 1e-304)
    if len(faint) and abs(a[:, faint]).sum():
        raise InputError("the squares of a column of A underflow; rescale it")
    return Problem(q, c, lb, ub, constant, "min", integrality, names, blocks)._as_fit(squares, defer_q=wide)

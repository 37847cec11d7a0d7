"""A sum of squares as it was given. Multiplying it out rounds away half of the digits that A and b hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from boxhull.support.arrays import ROUNDOFF, Floats

if TYPE_CHECKING:
    from boxhull.evaluation.compensated import Expansion, Rows


@dataclass(frozen=True, eq=False)
class Squares:
    """‖Ax - b‖², with A a NumPy matrix or a CSR one."""

    A: Any
    b: Floats

    def __reduce__(self) -> tuple[type, tuple[Any, Floats]]:
        return Squares, (self.A, self.b)

    def gram(self) -> Any:
        """A'A, in a fresh matrix of A's kind."""
        return self.A.T @ self.A

    def expand(self, x: Floats, *, gradient: bool = True) -> Expansion:
        from boxhull.evaluation.compensated import expand_squares  # late, since it loads Numba

        rows, columns, norms = self._layout
        return expand_squares(rows if gradient else None, columns, self.b, x, norms)

    @cached_property
    def _layout(self) -> tuple[Rows, Rows, Floats]:
        from boxhull.evaluation.compensated import Rows

        if sp.issparse(self.A):
            return Rows.of(self.A), Rows.of(self.A.T.tocsr()), np.sqrt((self.A**2).sum(axis=0))
        return Rows.of(self.A), Rows.of(self.A.T), np.sqrt(np.einsum("ij,ij->j", self.A, self.A))

    @cached_property
    def entries(self) -> Floats:
        return self.A.data if sp.issparse(self.A) else self.A

    @cached_property
    def nonnegative(self) -> bool:
        return bool(self.entries.min(initial=0) >= 0)

    @cached_property
    def gram_error(self) -> float:
        """The computed Q = A'A has |d'Qd - ‖Ad‖²| <= gram_error·Σ q_ii d_i².

        An entry sums some number of products, and errs by that many roundoffs of √(q_ii·q_jj).
        """
        (m, n), entries = self.A.shape, self.entries
        if (entries[:1] % 1 == 0).all() and (entries % 1 == 0).all() and self._layout[2].max(initial=0) < 2**26:
            return 0.0
        if sp.issparse(self.A):
            m = int(np.bincount(self.A.indices).max(initial=0))
            n = min(n, m * int(np.diff(self.A.indptr).max(initial=0)))
        return ROUNDOFF * (m + 2) * n

"""An LP in HiGHS whose rows come and go. Nothing that it returns is taken on trust.

For any π >= 0, costs'z >= π'b + (costs - A'π)'z, and the last term is least at a corner of the columns' ranges.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, owners
from boxhull.support.threads import in_own_thread

Inequalities = tuple[sp.csr_array, Floats]
"""A·z >= b."""

BASIC = 1
"""HiGHS's code for the status of a slack row."""

_OPTIONS: dict[str, float | str] = {"presolve": "off", "solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
_PRECISE = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
_CANCELLED = 64 * ROUNDOFF
"""A sum that is this small beside its terms counts as zero on an infinite range."""

# Tuned on `wide-public` and `stopping`.
_SLICE, _LEAST_ITERATIONS = 1e8, 50
"""Effort between two looks at the limits, and iterations on top of that."""
_MOST_SLICES = 1000
"""Slices after which a solve is left as it is."""
_MOST_AGE, _MOST_IDLE = 3, 5
"""Solves in a row for which a cut is slack, or has no price, before it is dropped."""


class Simplex:
    """Minimise costs'z over lower <= z <= upper and the rows. `precise` is for rows that are not of our own making."""

    def __init__(self, costs: Floats, lower: Floats, upper: Floats, *, precise: bool = False) -> None:
        self.lower, self.upper, self.n = lower, upper, len(costs)
        self.highs = new_highs(_OPTIONS | _PRECISE if precise else _OPTIONS)
        self.highs.addVars(self.n, lower, upper)
        self.set_costs(costs)
        self.rows: Inequalities = sp.csr_array((0, self.n)), np.zeros(0)
        self._age = np.zeros(0)

    def set_costs(self, costs: Floats) -> None:
        self.scale = float(abs(costs[costs != 0]).mean()) if costs.any() else 1.0
        self.highs.changeColsCost(self.n, np.arange(self.n, dtype=np.int32), costs / self.scale)

    def add(self, new: Inequalities) -> None:
        rows, limit = new
        self.highs.addRows(
            len(limit), limit, np.full(len(limit), np.inf), rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        self.rows, self._age = stack([self.rows, new]), np.concatenate((self._age, np.zeros(len(limit))))

    def drop_slack(self, z: Floats, spared: Bools | bool = False) -> Bools:
        """Returns which rows are kept."""
        rows, limit = self.rows
        self._age = np.where(rows @ z > limit + 1e-6, self._age + 1, 0)
        return self._keep((self._age < _MOST_AGE) | spared)

    def drop_idle(self, dual: Floats) -> None:
        """Also those that are tight but carry no price, which pile up at a degenerate vertex."""
        self._age = np.where(dual > 0, 0, self._age + 1)
        self._keep((self._age < _MOST_IDLE) | (self.basis()[self.n :] != BASIC))

    def _keep(self, keep: Bools) -> Bools:
        if not keep.all():
            rows, limit = self.rows
            self.highs.deleteRows(int((~keep).sum()), np.flatnonzero(~keep).astype(np.int32))
            self.rows, self._age = (rows[keep], limit[keep]), self._age[keep]
        return keep

    def solve(self, control: Control) -> tuple[Floats, Floats, float]:
        """A point within the ranges, nonnegative multipliers, and the effort."""
        effort = sum(self.slices(control, _SLICE))
        return *self.solution(), effort

    def slices(self, control: Control, length: float) -> Iterator[float]:
        """A solve in slices, since HiGHS cannot be stopped: the effort of each."""
        each = cost.LP_NONZERO * self.rows[0].nnz + cost.LP_PIVOT
        self.highs.setOptionValue("simplex_iteration_limit", int(length / each) + _LEAST_ITERATIONS)
        for _ in range(_MOST_SLICES):
            control.check("linear bound")
            run_highs(self.highs, control)
            yield each * max(self.highs.getInfo().simplex_iteration_count, 0)
            if self.status != "kIterationLimit":
                break

    def solution(self) -> tuple[Floats, Floats]:
        solution = self.highs.getSolution()
        z = np.clip(_numbers(solution.col_value, self.n), self.lower, self.upper)
        return z, self.scale * np.maximum(_numbers(solution.row_dual, len(self._age)), 0)

    @property
    def status(self) -> str:
        return str(self.highs.getModelStatus().name)

    def refutation(self) -> Floats | None:
        """Multipliers that prove the rows to have no point in the ranges, if HiGHS has found such."""
        if self.status != "kInfeasible":
            return None
        ray = _numbers(in_own_thread(self._ray), len(self._age))
        ray = np.where(abs(ray) > 1e-13 * abs(ray).max(initial=0), ray, 0)
        for dual in (np.maximum(ray, 0), np.maximum(-ray, 0)):
            if dual_bound(np.zeros(self.n), self.rows, dual, self.lower, self.upper)[0] > 0:
                return dual
        return None

    def _ray(self) -> Floats:
        ray = self.highs.getDualRay()[2]  # which may solve again
        self.highs.resetGlobalScheduler(True)
        return ray

    def basis(self) -> NDArray[np.int8]:
        """The columns' statuses, and then the rows'."""
        basis = self.highs.getBasis()
        return np.array([status.value for status in (*basis.col_status, *basis.row_status)], np.int8)

    def start_from(self, codes: NDArray[np.int8]) -> None:
        basis, known = _highspy().HighsBasis(), _statuses()
        statuses = [known[code] for code in codes.tolist()]
        basis.col_status, basis.row_status = statuses[: self.n], statuses[self.n :]
        self.highs.setBasis(basis)


def dual_bound(costs: Floats, given: Inequalities, dual: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
    """The bound that nonnegative multipliers prove, and the reduced costs."""
    (rows, limit), n = given, len(costs)
    terms = dual[owners(rows.indptr)] * rows.data
    reduced, sizes = costs - np.bincount(rows.indices, terms, n), abs(costs) + np.bincount(rows.indices, abs(terms), n)
    error = ROUNDOFF * (np.bincount(rows.indices, minlength=n) + 48) * sizes
    with np.errstate(invalid="ignore"):
        ends = np.where(reduced > error, abs(lower), np.where(reduced < -error, abs(upper), np.fmax(-lower, upper)))
        least = np.where(reduced > 0, reduced * lower, reduced * upper) - error * ends
    least[(sizes == 0) | (np.isinf(ends) & (abs(reduced) <= _CANCELLED * sizes))] = 0
    bound = float((dual * limit).sum() - 48 * ROUNDOFF * abs(dual * limit).sum() + least.sum())
    return -math.inf if math.isnan(bound) else bound, reduced


def stack(blocks: list[Inequalities]) -> Inequalities:
    matrices = [rows for rows, _ in blocks]
    start = np.concatenate([[0], *(np.diff(rows.indptr) for rows in matrices)]).cumsum()
    data, column = (np.concatenate([getattr(rows, part) for rows in matrices]) for part in ("data", "indices"))
    shape = len(start) - 1, matrices[0].shape[1]
    return sp.csr_array((data, column, start), shape), np.concatenate([limit for _, limit in blocks])


def new_highs(options: dict[str, Any]) -> Any:
    highs = _highspy().Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_highs(highs: Any, control: Control) -> None:
    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(True)  # only this thread's, which on Windows must not be left to its end

    highs.setOptionValue("time_limit", highs.getRunTime() + max(control.remaining(), 0.01))
    in_own_thread(run)


def _numbers(values: Any, n: int) -> Floats:
    array = np.resize(values, n)
    return np.where(np.isfinite(array), array, 0.0)


def _highspy() -> Any:
    import highspy  # late, for start-up

    return highspy


@cache
def _statuses() -> dict[int, Any]:
    return {int(status): status for status in _highspy().HighsBasisStatus.__members__.values()}

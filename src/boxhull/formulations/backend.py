"""Solving a conic record with Clarabel, within the limits, to a safe bound."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.formulations.certificate import lifted_bound, safe_bound
from boxhull.formulations.clarabel_limits import call_clarabel
from boxhull.formulations.conic import Cone, Conic
from boxhull.result import Status
from boxhull.support.arrays import Floats

_STATUSES = {"Solved": Status.OPTIMAL, "AlmostSolved": Status.OPTIMAL, "MaxTime": Status.TIME_LIMIT}


class ConicSolution(NamedTuple):
    status: Status
    bound: float
    point: Floats | None
    multipliers: Floats


def minimise(
    conic: Conic, lift: sp.csr_array, coefficients: Floats, control: Control, accuracy: float = 1e-10
) -> ConicSolution:
    """Minimise coefficients'(lift @ v)."""
    cost = lift.T @ coefficients
    scale = float(abs(cost[1:]).max(initial=0)) or 1.0
    multipliers = np.zeros(conic.matrix.shape[0])
    bound = lifted_bound(conic, lift, coefficients, multipliers)
    if len(cost) == 1:
        feasible = conic.matrix.nnz == 0 or conic.matrix.data.min() >= 0
        return ConicSolution(Status.OPTIMAL, bound, np.ones(1), multipliers) if feasible else _infeasible(multipliers)

    turn = sp.block_diag([_turn(cone) for cone in conic.cones], format="csr")
    rows = sp.csc_array(turn @ conic.matrix)
    request = {
        "q": cost[1:] / scale,
        "A": -rows[:, 1:],
        "b": rows[:, [0]].toarray()[:, 0],
        "cones": [_native(cone) for cone in conic.cones],
    }
    weight = rows.nnz + sum(cone.width**2 for cone in conic.cones if cone.kind == "semidefinite")
    try:
        status, point, dual = call_clarabel(request, accuracy, weight, control)
    except Stop as stop:
        return ConicSolution(stop.status, bound, None, multipliers)
    multipliers = turn.T @ dual
    if "PrimalInfeasible" in status and safe_bound(conic, 0 * cost, multipliers) > 0:
        return _infeasible(multipliers)
    ending = Status(status) if status in tuple(Status) else _STATUSES.get(status, Status.STALLED)
    proven = lifted_bound(conic, lift, coefficients, scale * multipliers)
    # The ranges alone can beat a weak relaxation, but a finished solve reports that relaxation's value.
    return ConicSolution(
        ending,
        proven if ending == Status.OPTIMAL else max(bound, proven),
        np.r_[1, np.nan_to_num(point)],
        scale * multipliers,
    )


def _infeasible(multipliers: Floats) -> ConicSolution:
    return ConicSolution(Status.INFEASIBLE, np.inf, None, multipliers)


def _turn(cone: Cone) -> Any:
    """The map from our rows to Clarabel's."""
    if cone.kind == "rotated":  # t·p >= u² is |(t - p, 2u)| <= t + p
        return sp.kron(sp.eye_array(cone.count), sp.csr_array([[1.0, 1, 0], [1, -1, 0], [0, 0, 2]]), format="csr")
    if cone.kind == "semidefinite":
        return sp.diags_array(np.tile(np.where(np.equal(*np.tril_indices(cone.side)), 1, np.sqrt(2)), cone.count))
    return sp.eye_array(cone.count * cone.width)


def _native(cone: Cone) -> tuple[str, tuple[float, ...], int]:
    return {
        "zero": ("ZeroConeT", (cone.count,), 1),
        "nonnegative": ("NonnegativeConeT", (cone.count,), 1),
        "rotated": ("SecondOrderConeT", (3,), cone.count),
        "exponential": ("ExponentialConeT", (), cone.count),
        "power": ("PowerConeT", (cone.alpha,), cone.count),
        "semidefinite": ("PSDTriangleConeT", (cone.side,), cone.count),
    }[cone.kind]

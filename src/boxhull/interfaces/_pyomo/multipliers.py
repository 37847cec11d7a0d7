"""The multipliers of rows and bounds at an optimum, with the integers held."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy.sparse as sp

from boxhull.errors import BoxhullError
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem
from boxhull.support.arrays import ROUNDOFF, Bools, Floats
from boxhull.support.threads import in_own_thread

_TIGHT = 1e-8
"""A side or a bound holds the point if it is within this fraction of its continuous terms: ten times a row's tolerance."""
_LP_TOLERANCE = 1e-10
"""The least that HiGHS takes."""


def multipliers(problem: Problem, rows: Constraints, x: Floats) -> tuple[Floats, Floats]:
    """The duals y, and the reduced costs: the objective's gradient less A'y.

    `rows` also has those that the problem holds as bounds. The first of them that holds a variable against its slope
    takes all that the longer rows leave of that slope.
    """
    a, sign, loose = rows.A, 1 if problem.sense == "min" else -1, ~problem.integrality
    slope, duals = sign * (2 * (problem.Q @ x) + problem.c), np.zeros(a.shape[0])
    near = _TIGHT * loose * np.maximum(abs(x), np.minimum(1, problem.ub - problem.lb))
    count, level, sizes = np.diff(a.indptr), a @ x, abs(a)
    room, movable = sizes @ near + 4 * ROUNDOFF * (count + 2) * (sizes @ abs(x)), sizes @ loose > 0
    at_lower, at_upper = movable & (level - rows.lb <= room), movable & (rows.ub - level <= room)

    long = (count > 1) & (at_lower | at_upper)
    if long.any():
        steps = np.c_[np.where(x - problem.lb <= near, 0, -1), np.where(problem.ub - x <= near, 0, 1)]
        duals[long] = _prices(a[long][:, loose], at_lower[long], at_upper[long], slope[loose], steps[loose])
        slope -= duals @ a
    for k in np.flatnonzero(count == 1).tolist():
        i, coefficient = a.indices[a.indptr[k]], a.data[a.indptr[k]]
        if (at_lower if slope[i] * coefficient > 0 else at_upper)[k]:
            duals[k], slope[i] = slope[i] / coefficient, 0
    return sign * duals + 0.0, sign * slope + 0.0


def _prices(a: sp.csr_array, at_lower: Bools, at_upper: Bools, slope: Floats, steps: Floats) -> Floats:
    """The duals of the LP for the steepest step that the tight rows allow. They leave the least of the slope unexplained."""
    from scipy.optimize import linprog  # late, for start-up

    prices, scale = np.zeros(a.shape[0]), float(abs(slope[steps.any(axis=1)]).max(initial=0))
    if not scale:
        return prices
    equal = at_lower & at_upper
    factor = np.where(at_upper, 1, -1) / abs(a).max(axis=1).toarray().ravel()
    unit, zeros = sp.csr_array(sp.diags_array(factor) @ a), np.zeros(len(factor))
    options = {"primal_feasibility_tolerance": _LP_TOLERANCE, "dual_feasibility_tolerance": _LP_TOLERANCE}
    cost = np.where(steps.any(axis=1), slope, 0) / scale
    program = cost, unit[~equal], zeros[~equal], unit[equal], zeros[equal], steps
    for method in ("highs-ipm", "highs-ds"):  # the simplex method is slow on a few long rows
        found = in_own_thread(partial(linprog, *program, method=method, options=options | {"presolve": False}))
        if found.success:
            break
    else:
        raise BoxhullError(f"the duals could not be computed: {found.message}")
    prices[~equal], prices[equal] = found.ineqlin.marginals, found.eqlin.marginals
    return np.asarray(prices * factor * scale)

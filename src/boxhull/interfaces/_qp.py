"""`solve_qp`, with the arguments and the factor 1/2 of qpsolvers."""

from __future__ import annotations

import logging
from typing import Any

from boxhull.inputs.rows import Constraints
from boxhull.options import require_keywords
from boxhull.problem import Problem
from boxhull.solver.solve import solve


def solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    **options: Any,
) -> Any:
    """The global minimiser of  x'Px/2 + q'x  over  lb <= x <= ub.  P need not be positive semidefinite.

    As in qpsolvers there are no bounds by default, and the answer is `None` if no optimum was proven. With pandas
    labels it is a Series. Rows Gx <= h and Ax = b are taken only if each is on one variable. `options` go to `solve`.
    """
    rows = [Constraints(G, ub=h)] * (G is not None) + [Constraints(A, b, b)] * (A is not None)
    problem = Problem(P, q, lb, ub, constraints=rows)
    result = solve(problem.replace(Q=problem.Q / 2), **require_keywords(options))
    if result.status != "optimal":
        logging.getLogger("boxhull").warning("solve_qp returns None, since the status is %s", result.status)
        return None
    if any(hasattr(given, "iloc") for given in (P, q)):
        import pandas

        return pandas.Series(result.x, list(problem.names))
    return result.x

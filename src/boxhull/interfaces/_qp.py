"""`solve_qp`, with the arguments and the factor 1/2 of qpsolvers."""

from __future__ import annotations

import logging
from typing import Any

from boxhull.errors import InputError
from boxhull.inputs.labels import SQUARE, Argument
from boxhull.inputs.rows import Constraints, line_up_with_rows, with_sides_lined_up
from boxhull.interfaces._call import Call
from boxhull.problem import Problem
from boxhull.support.checks import is_pandas, vector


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
    """The global minimiser of  x'Px/2 + q'x  with  Gx <= h,  Ax = b  and  lb <= x <= ub.  P may be indefinite.

    As in qpsolvers there are no bounds by default, and the answer is `None` if no optimum was proven. pandas arguments
    are lined up by label, and if P or q is one, the answer is a Series. `options` go to `solve`, but for qpsolvers'
    `initvals`, `verbose` and `solver="boxhull"`.
    """
    solver, initvals, verbose = (options.pop(name, None) for name in ("solver", "initvals", "verbose"))
    if solver not in (None, "boxhull"):
        raise InputError(f"this solve_qp is Boxhull's own, and cannot call solver={solver!r}")
    call, rows = Call(options), []
    for pair, matrix, side in (("G and h", G, h), ("A and b", A, b)):
        if (matrix is None) != (side is None):
            raise InputError(f"{pair} must be given together")
    if G is not None:
        rows.append(with_sides_lined_up(Constraints(G, ub=h), "G", "h", "h"))
    if A is not None:
        rows.append(with_sides_lined_up(Constraints(A, b, b), "A", "b", "b"))
    arguments = [Argument("P", P, SQUARE), Argument("q", q), Argument("lb", lb), Argument("ub", ub)]
    (hessian, linear, lb, ub, guess), rows, names = line_up_with_rows(
        [*arguments, Argument("initvals", initvals)], rows, None
    )
    problem = Problem(hessian, linear, lb, ub, names=names, constraints=rows)
    guess = None if guess is None else vector(guess, problem.n, "initvals")
    result = call.solve(problem.replace(Q=problem.Q / 2), guess)
    if verbose:
        print(result)
    if result.status != "optimal":
        logging.getLogger("boxhull").warning("solve_qp returns None, since the status is %s", result.status)
        return None
    if is_pandas(P) or is_pandas(q):
        import pandas

        return pandas.Series(result.x, None if names is None else list(problem.names))
    return result.x

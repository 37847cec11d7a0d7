"""Writers put an LP file's constant on a variable that is fixed at 1."""

from __future__ import annotations

import numpy as np

from boxhull.formats.names import ONE
from boxhull.inputs.bounds import whole_if_near
from boxhull.inputs.rows import Constraints
from boxhull.problem import Problem


def without_constant_variable(problem: Problem, index: dict[str, int]) -> Problem:
    """Substitute 1 for that variable, if the problem has one. `index` numbers the names."""
    one = index.get(ONE, index.get("Constant"))
    if one is None or not problem.lb[one] == problem.ub[one] == 1:
        return problem
    keep = np.delete(np.arange(problem.n), one)
    coupling = problem.Q[[one]].toarray()[0]
    rows = problem.constraints
    if rows is not None:
        shift = rows.A[:, [one]].toarray()[:, 0]
        lower, upper = (whole_if_near(side - shift, abs(shift)) for side in (rows.lb, rows.ub))
        rows = Constraints(rows.A[:, keep], lower, upper, rows.names)
    return problem.replace(
        Q=problem.Q[keep][:, keep],
        c=(problem.c + 2 * coupling)[keep],
        lb=problem.lb[keep],
        ub=problem.ub[keep],
        constant=problem.constant + problem.c[one] + coupling[one],
        integrality=problem.integrality[keep],
        names=[problem.names[i] for i in keep.tolist()],
        constraints=rows,
    )

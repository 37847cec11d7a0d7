import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows
from boxhull.solver.presolve.level import confine_under_rows
from tests import rows_oracle


def part_at(problem, x):
    return Part(Frame.of(Model.of(problem)), np.array(x, float), given_rows=LinearRows.of(problem))


def test_the_level_of_a_poor_point_keeps_the_optimum():
    """What a convex variable gains can pay for a long step of a linear one."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        q, c = np.diag([rng.integers(1, 4), 0, -1]), [-rng.integers(20, 99), rng.integers(1, 4), 1]
        problem = bh.Problem(q, c, [-np.inf, 0, 0], [np.inf, np.inf, 2], constraints=([-1, 1, 1], 0, None))
        confine_under_rows(part := part_at(problem, [0, 0, 0]), Control())
        left, wide = problem.replace(lb=part.model.lower, ub=part.model.upper), [2.0**20, 2.0**20, 2]
        assert rows_oracle.optimum(left) == rows_oracle.optimum(problem.replace(lb=[-wide[0], 0, 0], ub=wide))

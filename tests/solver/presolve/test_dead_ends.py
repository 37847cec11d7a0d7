import numpy as np

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.presolve.dead_ends import without_dead_ends
from tests import rows_oracle


def test_labels_are_also_compared_where_a_neighbouring_group_is_empty():
    dropped = 0
    for seed in range(30):
        rng, q = np.random.default_rng(seed), np.zeros((6, 6))
        q[:3, 3:] = rng.integers(0, 9, (3, 3))
        rows = np.kron(np.eye(2), np.ones(3)), [1, 0], 1
        problem = bh.Problem(q, rng.integers(0, 3, 6), integrality=1, constraints=rows)
        upper = without_dead_ends(Model.of(problem), LinearRows.of(problem), Control()).upper
        assert rows_oracle.optimum(problem.replace(ub=upper)) == rows_oracle.optimum(problem), seed
        dropped += (upper == 0).sum()
    assert dropped > 10

import numpy as np

import boxhull as bh
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.structure.exclusions import exclusions
from tests import rows_oracle


def test_one_of_a_pair_can_take_the_whole_budget_at_no_loss():
    """The slopes vanish where both are positive. Some pairs have a cap, or another row."""
    pairs = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        q, a = rng.integers(-2, 9, (2, 2)), rng.choice([0.25, 1, 4], 2)
        rows = [(a, 2, 2), *[(a * [1, -1], -1, 1)] * (seed % 4 == 0)]
        problem = bh.Problem(q, -(q + q.T) @ (1 / a), 0, (1.5 if seed % 4 == 1 else 2) / a, constraints=rows)
        if exclusions(Model.of(problem), LinearRows.of(problem)).nnz:
            alone = [rows_oracle.optimum(problem.replace(ub=problem.ub * kept)) for kept in np.eye(2)]
            assert rows_oracle.optimum(problem) in alone, seed
            pairs += 1
    assert pairs > 10

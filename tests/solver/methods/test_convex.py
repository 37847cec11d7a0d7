import numpy as np

import boxhull as bh
from tests.fractions_oracle import Quadratic, assert_optimal


def test_slopes_at_the_bounds_make_up_for_curvature():
    """The shift alone leaves a gap, since it also costs at the variables inside their ranges."""
    closed = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        a = rng.normal(size=(4, 5))
        q = a.T @ a - 3e-3 * np.diag((a**2).sum(axis=0))
        problem = bh.Problem(q, -2 * q @ [0.5, 0.4, 0.6, 0, 1] + rng.choice([1, 1e-3]) * np.array([0, 0, 0, 1, -1]))
        result = bh.solve(problem, gap=1e-7, threads=1)
        assert_optimal(problem, result, Quadratic.of(problem).optimum(problem), gap=1e-7)
        closed += result.method == "convex"
    assert 8 < closed < 30

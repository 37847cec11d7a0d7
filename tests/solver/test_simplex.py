import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.solver.simplex import Simplex, dual_bound
from tests.fractions_oracle import fractions


def test_reduced_costs_that_rounding_hides_are_paid_for():
    """The multipliers are optimal, and the last column is at the end that the rounding of its cost decides."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        last, dual, lower, upper = rng.normal(size=3), rng.random(3), np.full(4, -1e9), np.full(4, 1e9)
        rows, lower[:3], upper[:3] = np.c_[np.eye(3), last], -1e12, 1e12
        costs = dual @ rows
        optimum = -(10**9) * abs(fractions(costs)[3] - fractions(dual) @ fractions(last))
        assert dual_bound(costs, (sp.csr_array(rows), np.zeros(3)), dual, lower, upper)[0] <= optimum


def test_a_ray_counts_only_if_it_holds_with_the_entries_that_highs_drops():
    for reach, refuted in ((1e15, False), (1e12, True)):
        lp = Simplex(np.zeros(2), np.zeros(2), np.array([1, reach]))
        lp.add((sp.csr_array([[1, 1e-14]]), np.array([2.0])))
        lp.solve(Control())
        assert lp.status == "kInfeasible" and (lp.refutation() is not None) == refuted

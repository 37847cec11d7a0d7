from itertools import product

import numpy as np
import scipy.sparse as sp

from boxhull.evaluation.compensated import Rows
from boxhull.solver.bounds.linear._products import Pairs, products
from tests.fractions_oracle import fractions


def test_a_product_holds_exactly_at_a_corner_that_only_just_meets_its_row():
    """Only the squares have columns, so every other product is replaced by a plane, whose terms are added up."""
    n, recipes = 6, np.array([(0, j, s) for j, s in product(range(6), (1, -1))])
    pairs = Pairs(np.arange(n + 1), np.arange(n), n + np.arange(n))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        g, y = rng.normal(size=n), rng.choice([-1.0, 1.0], n)
        exact, z = fractions(g) @ fractions(y), np.r_[y, np.ones(n)]
        limit = float(exact) if float(exact) <= exact else np.nextafter(float(exact), -np.inf)
        side = Rows(np.array([0, n]), np.arange(n), g), np.array([limit])
        _, start, column, value, right = products(*side, pairs, recipes, z, True)
        cuts = sp.csr_array((value, column, start), (len(recipes), 2 * n)).toarray()
        slack = fractions(cuts) @ fractions(z) - fractions(right)
        assert 0 <= slack.min() < 1e-12

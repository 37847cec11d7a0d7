from itertools import product

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.solver.tables.cut_form import CutForm
from tests.solver.helpers import far_two_valued


def test_the_least_cut_on_a_grid_gives_a_bound_in_exact_arithmetic():
    for seed in range(40):
        problem, optimum = far_two_valued(seed, 3)
        form, sides = CutForm.of(Model.of(problem)), np.array([*product([0, 1], repeat=problem.n + 1)])
        ends = np.transpose(sp.triu(form.graph.couplings()).nonzero())
        for unit in (2.0**-40, 0.75):
            grid = form.on_grid(form.weights(ends), unit)
            least = ((sides[:, ends[:, 0]] != sides[:, ends[:, 1]]) @ grid.weights).min()
            assert form.bound(grid, int(least)) <= optimum

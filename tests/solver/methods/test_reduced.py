import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.methods.reduced import Reduced
from boxhull.solver.presolve.reductions import Reduction
from tests.solver.helpers import far_two_valued


def test_the_bound_pays_for_the_rounding_of_the_reductions():
    """With three variables and the apex, nothing is left for another method."""
    for seed in range(12):
        problem, optimum = far_two_valued(seed, 3)
        part = Part.of(model := Model.of(problem), model.lower)
        Reduced(part, Reduction.of(model, Control()), None).run(part, Control(), np.inf)
        assert optimum - 1e-11 * model.magnitude(model.max_abs) < part.bound <= optimum

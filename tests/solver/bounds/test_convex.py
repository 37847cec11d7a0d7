"""The convex bound against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows
from boxhull.solver.bounds.convex import ConvexRowBound
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.convex.relaxation import relax_box
from boxhull.solver.convex.rows import convexity_under_rows
from boxhull.solver.methods.branch.method import RootSearch
from tests.fractions_oracle import Quadratic
from tests.problems import integer_problem
from tests.solver.helpers import proven, root_of


@pytest.mark.parametrize("nearly", [False, True])
def test_the_convex_bound_holds_on_any_box_from_any_point(nearly):
    for seed in range(60):
        rng, problem = np.random.default_rng(seed), integer_problem(seed, nearly)
        found = convexity(Model.of(problem), Control())
        problem = problem.replace(ub=np.where(rng.random(4) < 0.3, problem.lb, problem.ub))
        box = Model.of(problem)
        if box.free.any():
            relaxed = relax_box(Frame.of(box), box, found, rng.uniform(box.lower, box.upper), lambda _: 0, Control())
            continuous = problem.replace(integrality=0)
            optimum = Quadratic.of(problem).optimum(continuous)
            assert optimum - 0.2 * Fraction(box.diagonal.max()) < relaxed.bound <= optimum


@pytest.mark.parametrize("nearly", [False, True])
def test_a_search_with_the_convex_bound_alone(nearly):
    nodes = 0
    for seed in range(40):
        problem = integer_problem(seed, nearly)
        model, optimum = Model.of(problem), Quadratic.of(problem).optimum(problem)
        part, tolerance = Part.of(model, start_point(model)), 1e-5 * model.diagonal.max()
        part.recentre(part.x)
        part.tolerance = lambda tolerance=tolerance: tolerance
        search = RootSearch(part, Control(), convexity(model, Control()))
        assert search.advance(np.inf) and optimum - Fraction(tolerance) <= proven(part) <= optimum
        nodes += search.nodes
    assert nodes > 100


@pytest.mark.parametrize("big", [1e6, 1e8])
def test_a_switch_that_is_nearly_off_in_the_relaxation_may_still_be_on(big):
    problem = bh.Problem(np.diag([1, 0]), [-2, 0.125], 0, [2, 1], integrality=[0, 1], constraints=([1, -big], None, 0))
    box, rows = Model.of(problem), LinearRows.of(problem)
    root = root_of(box)._replace(rows=rows, convexity=convexity_under_rows(box, rows, Control(), None))
    relaxation = ConvexRowBound(root, box, None)
    assert -1.01 < next(relaxation.iterates(lambda: np.inf)).bound <= -0.875 and relaxation.points()[0][1] == 0

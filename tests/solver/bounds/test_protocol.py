"""What every bound owes the search."""

from itertools import islice

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.interval import interval_bound
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.bounds import choice
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.protocol import Bound, Iterate
from boxhull.solver.bounds.semidefinite import bound as sdp
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.methods.branch.node import root_node, split_box
from boxhull.solver.methods.branch.search import Search
from tests.oracle import assert_within_gap, enumerate_faces, size_of
from tests.problems import awkward_problem, dense_problem
from tests.solver.helpers import as_problem, root_of


@pytest.mark.parametrize("variant", ["dense", "cut short", "sparse", "lp"])
def test_every_iterate_is_valid_down_a_path_of_warm_starts(variant, monkeypatch):
    if variant == "cut short":
        minimise = sdp.minimise
        monkeypatch.setattr(sdp, "minimise", lambda problem, state, w, steps: minimise(problem, state, w, 1))
    if variant == "sparse":
        monkeypatch.setattr(sdp, "MOST_DENSE", 0)
    tight = 0
    for seed in range(60):
        rng, problem = np.random.default_rng(seed), awkward_problem(seed)
        box = root = Face.of(Model.of(problem)).model
        warm = None
        while box.free.any() and rng.random() < 0.8:
            relaxation = (LinearBound if variant == "lp" else SemidefiniteBound)(root_of(root, rng), box, warm)
            iterates = relaxation.iterates(lambda: -np.inf if seed % 2 else np.inf)  # noqa: B023
            bounds = [iterate.bound for iterate in islice(iterates, 6)]
            optimum, best = enumerate_faces(as_problem(box))
            bound = max(*bounds, relaxation.conclude())
            assert bound <= optimum + 1e-13 * size_of(problem)
            tight += bound > optimum - 1e-2 * size_of(problem)
            narrow = relaxation.tightened(optimum + 1e-9 * size_of(problem))
            assert (narrow.lower - 1e-9 <= best).all() and (best <= narrow.upper + 1e-9).all()
            lower, upper = split_box(box, rng.random(box.n), box.centre)[rng.integers(2)]
            box, warm = box._replace(lower=lower, upper=upper), relaxation.warm()
    assert tight > 30


class IntervalBound(Bound):
    """The least that a bound can be."""

    def __init__(self, root, box, warm):
        self.box = box

    suits, memory = staticmethod(lambda root: True), staticmethod(lambda model: 1e3)

    def iterates(self, cutoff):
        yield Iterate(self.conclude(), self.conclude(), 1e3)

    def conclude(self):
        return interval_bound(self.box)

    def points(self):
        return [self.box.centre]

    def scores(self):
        return self.box.radius

    def warm(self):
        return ()


def test_a_new_bound_needs_only_a_place_in_the_list(monkeypatch):
    monkeypatch.setattr(choice, "BOUNDS", (IntervalBound, *choice.BOUNDS))
    for seed in range(5):
        problem, phases = dense_problem(8, seed), set()
        monkeypatch.setattr(Control, "check", lambda self, phase, fraction=None, phases=phases: phases.add(phase))
        assert_within_gap(problem, bh.solve(problem, "branch", threads=1), enumerate_faces(problem)[0], 1e-4)
        assert "branch" in phases and not phases & {"semidefinite bound", "linear bound"}


def test_a_bound_on_the_model_is_not_trusted_like_the_convex_one(monkeypatch):
    model = Model.of(bh.least_squares([[1.1, 0.3], [0.2, 0.7], [0.9, 0.4]], [1, 2, 3], 0, 3, integrality=1))

    def search():
        part, control = Part.of(model, model.lower, 1e-6), Control()
        return Search(part, control, root_node(model), convexity=convexity(model, control))

    assert search().on_objective
    monkeypatch.setattr(choice, "BOUNDS", (IntervalBound, *choice.BOUNDS))
    assert not search().on_objective

"""What every bound owes the search."""

from itertools import islice

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.face import Face
from boxhull.core.interval import interval_bound
from boxhull.core.model import Model
from boxhull.solver.bounds import choice
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.protocol import Step
from boxhull.solver.bounds.semidefinite import bound as sdp
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.methods.branch.node import split_box
from tests.oracle import assert_within_gap, enumerate_faces, size_of
from tests.problems import awkward_problem, dense_problem
from tests.solver.helpers import as_problem, root_of


@pytest.mark.parametrize("variant", ["dense", "cut short", "sparse", "lp"])
def test_every_step_is_valid_down_a_path_of_warm_starts(variant, monkeypatch):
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
            bounds = [step.bound for step in islice(relaxation.steps(lambda: -np.inf if seed % 2 else np.inf), 6)]  # noqa: B023
            optimum, best = enumerate_faces(as_problem(box))
            bound = max(*bounds, relaxation.conclude())
            assert bound <= optimum + 1e-13 * size_of(problem)
            tight += bound > optimum - 1e-2 * size_of(problem)
            narrow = relaxation.tightened(optimum + 1e-9 * size_of(problem))
            assert (narrow.lower - 1e-9 <= best).all() and (best <= narrow.upper + 1e-9).all()
            lower, upper = split_box(box, rng.random(box.n), box.centre)[rng.integers(2)]
            box, warm = box._replace(lower=lower, upper=upper), relaxation.warm()
    assert tight > 30


class IntervalBound:
    """The least that a bound can be."""

    branch_at_point = False

    def __init__(self, root, box, warm):
        self.box = box

    suits, memory = staticmethod(lambda root: True), staticmethod(lambda model: 1e3)

    def steps(self, cutoff):
        yield Step(self.conclude(), self.conclude(), 1e3)

    def conclude(self):
        return interval_bound(self.box)

    def points(self):
        return [self.box.centre]

    def scores(self):
        return self.box.radius

    def tightened(self, cutoff):
        return self.box

    def warm(self):
        return ()


def test_a_new_bound_needs_only_a_place_in_the_list(monkeypatch):
    monkeypatch.setattr(choice, "BOUNDS", (IntervalBound, *choice.BOUNDS))
    for seed in range(5):
        problem, phases = dense_problem(8, seed), set()
        monkeypatch.setattr(Control, "check", lambda self, phase, fraction=None, phases=phases: phases.add(phase))
        assert_within_gap(problem, bh.solve(problem, "branch", threads=1), enumerate_faces(problem)[0], 1e-4)
        assert "branch" in phases and not phases & {"semidefinite bound", "linear bound"}

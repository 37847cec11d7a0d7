import math
from itertools import chain

import boxhull as bh
from boxhull.solver import choice
from boxhull.solver.methods.protocol import Outcome
from tests.oracle import assert_within_gap, enumerate_faces
from tests.problems import dense_problem
from tests.solver.helpers import as_problem


class Faces:
    """The oracle as a method."""

    def __init__(self, proves):
        self.proves = proves

    def run(self, part, control, budget):
        (optimum, best), part.method = enumerate_faces(as_problem(part.model)), "faces"
        part.offer(best)
        if not self.proves:
            return Outcome.OPEN
        part.prove(optimum - 1e-9)
        return Outcome.SOLVED


def test_a_new_method_needs_only_a_case(monkeypatch):
    problem, cases = dense_problem(8, 0), choice._cases
    for proves, name in ((True, "faces"), (False, bh.solve(problem).method)):
        first = [(Faces(proves), math.inf)]
        monkeypatch.setattr(choice, "_cases", lambda part, plan, first=first: chain(first, cases(part, plan)))
        assert_within_gap(problem, result := bh.solve(problem), enumerate_faces(problem)[0], 1e-4)
        assert result.method == name

"""Small solves that between them call every kernel."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from boxhull.fitting import least_squares
from boxhull.problem import Problem
from boxhull.solver.solve import solve
from boxhull.support.jit import eagerly
from boxhull.synthetic import generate


def warm_up() -> Iterator[str]:
    """Load or compile all kernels. Yields the name of each group before it is taken up."""
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(30, 12)), 10 * rng.normal(size=30)
    one_of_three = np.kron(np.eye(10), np.ones(3)), 1, 1
    labelled = Problem(rng.normal(size=(30, 30)), integrality=1, constraints=one_of_three)
    chosen = Problem(rng.normal(size=(30, 30)), integrality=1, constraints=(np.ones(30), 10, 10))
    # It has a face of minimisers with the value 0, so the semidefinite bound needs its doubles.
    flat = Problem(a[:2].T @ a[:2] - np.diag(np.eye(12)[0]), -a[:2].T @ a[:2].sum(axis=1) + np.eye(12)[0])
    flat = flat.replace(constant=np.square(a[:2].sum(axis=1)).sum() / 4)
    for name, method, problems in (
        ("elimination", "auto", [generate("ktree", 60, 12, "none")]),
        ("contraction", "elimination", [generate("grid", 576, 24, "none")]),
        ("cells", "cells", [generate("smooth", 30, 30, "all"), generate("grid", 30, 3, "half")]),
        ("convex methods", "auto", [least_squares(a, b, 0), least_squares(a, b, -2, 2, 1), least_squares(a, b, integrality=1)]),
        ("semidefinite bound", "branch", [generate("band", 60, 59, "half"), flat]),
        ("linear bound", "branch", [generate("grid", 144, 12, "none")]),
        ("rows", "auto", [labelled, generate("grid", 30, 3).replace(constraints=(np.ones(30), None, 9.5))]),
        ("bounds under rows", "branch", [labelled, Problem(a[:12], b[:12], constraints=(a[12:18], None, 1))]),
        ("dense problems with rows", "auto", [chosen, least_squares(a, b, -2, 2, 1, constraints=(a[0], None, -1))]),
    ):  # fmt: skip
        yield name
        with eagerly():
            for problem in problems:
                solve(problem, method, threads=1)

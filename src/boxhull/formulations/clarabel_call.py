"""One call of Clarabel. Run as a script, it serves one request from a parent, which can stop it at any moment.

So that the child starts quickly, this file imports nothing from the package.
"""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp


def call(request: dict[str, Any], stop: Callable[[], bool] | None = None) -> tuple[str, Any, Any]:
    """Minimise q'v + v'Pv/2 with b - Av in the cones. Returns the status, v and the multipliers."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    for name, value in request["settings"].items():
        setattr(settings, name, value)
    cones = [
        cone for name, arguments, count in request["cones"] for cone in [getattr(clarabel, name)(*arguments)] * count
    ]
    size = len(request["q"])
    solver = clarabel.DefaultSolver(
        request.get("P", sp.csc_array((size, size))), request["q"], request["A"], request["b"], cones, settings
    )
    if stop is not None:
        solver.set_termination_callback(lambda _: stop())
    try:
        solution = solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how a failed factorisation surfaces
            raise
        return "NumericalError", np.zeros(size), np.zeros(len(request["b"]))
    return str(solution.status), np.array(solution.x), np.array(solution.z)


if __name__ == "__main__":
    pickle.dump(call(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)

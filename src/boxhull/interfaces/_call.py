"""What the interfaces share in calling `solve`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rows import ROUGHLY, LinearRows
from boxhull.options import Options, require_keywords
from boxhull.problem import Problem
from boxhull.result import Result
from boxhull.solver.solve import solve
from boxhull.support.arrays import Floats


class Call:
    """A call of `solve` that begins with a translation, which counts towards its time limit and its seconds."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._began = monotonic()
        self.options = {name: value for name, value in require_keywords(options).items() if value is not None}
        """Without those that are `None`, which other packages pass for a default."""
        Options(**{name: value for name, value in self.options.items() if name not in ("start", "structure")})

    def solve(self, problem: Problem, guess: Floats | None = None) -> Result:
        """`guess` is a warm start. Unlike `start` it may lie outside the box, and have NaN for no value.

        It is dropped if the nearest point of the box breaks a row.
        """
        options, spent = dict(self.options), monotonic() - self._began
        if guess is not None and "start" not in options:
            for start in starts_near(problem, [guess]):
                options["start"] = start
        if "time_limit" in options:
            options["time_limit"] = max(options["time_limit"] - spent, 0.0)
        result = solve(problem, **options)
        return replace(result, seconds=result.seconds + spent)


def starts_near(problem: Problem, guesses: Iterable[Floats]) -> list[Floats]:
    """The nearest points of the box, without those that `solve` would refuse for breaking a row."""
    points, rows = [_nearest_point(problem, guess) for guess in guesses], LinearRows.of(problem)
    if rows is None:
        return points
    box = Model.of(problem)
    with np.errstate(all="ignore"):  # a sum that overflows breaks its row
        return [x for x in points if not rows.broken(x, box, ROUGHLY).any()]


def _nearest_point(problem: Problem, guess: Floats) -> Floats:
    x = np.where(np.isfinite(guess), guess, 0.0)
    whole = np.clip(np.rint(x), np.ceil(problem.lb), np.floor(problem.ub))
    return np.where(problem.integrality, whole, np.clip(x, problem.lb, problem.ub))

"""The account of one solve: it adds up the parts, decides what counts as optimal, and speaks in the user's sense."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np

from boxhull._arrays import Floats, Ints, owners
from boxhull._control import Control
from boxhull._extras import Extras
from boxhull._model import Model, sign_of
from boxhull.problem import Problem
from boxhull.result import Progress, Result, Status
from boxhull.solver.lattice import lattice_of
from boxhull.solver.local import descend
from boxhull.solver.part import Part, absorption_errors, rounding_weights


class Ledger:
    def __init__(self, problem: Problem, model: Model, extras: Extras, control: Control, x: Floats) -> None:
        self.problem, self.model, self.extras, self.control = problem, model, extras, control
        self.whole = Part(model, x, extras)
        self._pieces: list[tuple[Ints, Part]] = [(np.arange(model.n), self.whole)]
        self._x = self.whole.x
        self._base = self._restriction_error = 0.0
        self._noise = (math.nan, 0.0)
        self.finished: set[Part] = set()
        if control.options.callback is not None:
            control.report = self._report

    @property
    def parts(self) -> list[Part]:
        return [part for _, part in self._pieces]

    def split(self, box: Model, groups: list[Ints]) -> list[Part]:
        """Replace the whole by parts with no edges between them. `box` holds an optimum, and fixes all the rest."""
        x = box.clip(self.whole.x)
        pieces = [(k, Part(box.restrict(k, x), x[k], self.extras.restrict(k, x))) for k in groups]
        error = 0.0 if box.free.all() else 2 * float(absorption_errors(box).sum())
        for _, part in pieces:
            part.tolerance = partial(self._tolerance, part)
        base = box.value(x) + self.extras.value(x) - sum(part.value for _, part in pieces)
        self._pieces, self._x, self._base, self._restriction_error = pieces, x, base, error
        return self.parts

    def _point(self) -> Floats:
        x = self._x.copy()
        for index, part in self._pieces:
            x[index] = part.x
        return x

    def _value(self) -> float:
        return self._base + sum(part.value for part in self.parts)

    def _yardstick(self, value: float) -> float:
        """What the gap is relative to. Neither a huge constant nor one that cancels makes it larger."""
        return min(abs(value), abs(value + sign_of(self.problem) * self.problem.constant))

    @cached_property
    def _typical(self) -> float:
        """The median size of the nonzero coefficients, as given or on the unit box, whichever is smaller."""
        model, i, j = self.model, owners(self.model.start), self.model.neighbour
        others = [*self.extras.terms.values(), *(h.weight for h in self.extras.functions.values())]
        versions = [np.concatenate((model.weight[i < j], model.diagonal, model.linear, others))]
        if np.isfinite(model.reach).all():
            span = model.upper - model.lower
            slope = model.gradient(model.lower)
            pairs = (model.weight * span[i] * span[j])[i < j]
            versions.append(np.concatenate((pairs, model.diagonal * span**2, slope * span, others)))
        return min((float(np.median(abs(sizes[sizes != 0]))) for sizes in versions if sizes.any()), default=0.0)

    def _magnitude(self, x: Floats) -> float:
        return self.model.magnitude(x) + self.extras.magnitude(x)

    def _tolerance(self, part: Part) -> float:
        """The part's share, by size, of what the finished parts have left of the gap."""
        value = self._value()
        if value != self._noise[0]:
            self._noise = value, 1e-12 * self._magnitude(self._point()) + 1e-8 * self._typical
        allowed = max(self.control.options.gap * self._yardstick(value), self._noise[1])
        others = [other for other in self.parts if other is not part]
        spent = sum(other.shortfall for other in others if other in self.finished)
        waiting = sum(other.model.n for other in others if other not in self.finished)
        # The rest is left for the rounding that `_standing` pays.
        left = 0.99 * allowed - 0.1 * self._noise[1] - self._restriction_error - spent
        return max(left, 0.1 * allowed / len(self.parts)) * part.model.n / (part.model.n + waiting)

    def _standing(self) -> tuple[Floats, float, float, float]:
        """The best point, its value, the bound and the gap, all without the constant."""
        for part in self.parts:
            part.prove_floor()
        x, model = self._point(), self.model
        value = model.value(x) + self.extras.value(x)
        sizes = model.magnitudes(x)
        extra = self.extras.magnitude(x)
        # Twice, for the value of the whole and for those of the parts.
        rounding = 2 * float((rounding_weights(model) * sizes).sum()) + 2e-14 * extra + self._restriction_error
        bound = value - sum(part.shortfall for part in self.parts) - rounding
        if self.whole.value < value:  # presolve can cut off a starting point that is better than any found since
            x, value = self.whole.x, self.whole.value
        if not self.extras:
            bound = min(lattice_of(model).lift(bound), value)
        short, noise = value - bound, 1e-12 * (float(sizes.sum()) + extra)
        if short <= noise or short <= noise + 1e-8 * self._typical:
            return x, value, bound, 0.0
        return x, value, bound, self._relative(short, value)

    @property
    def closed(self) -> bool:
        return all(part.closed for part in self.parts) or self._standing()[3] <= self.control.options.gap

    def _relative(self, short: float, value: float) -> float:
        yardstick = self._yardstick(value)
        return short / yardstick if yardstick else math.inf

    def _for_user(self, value: float) -> float:
        return sign_of(self.problem) * value + self.problem.constant

    def result(self, otherwise: Status) -> Result:
        """`optimal` if the gap is closed, however the work ended."""
        x, _, bound, gap = self._standing()
        if gap > self.control.options.gap and not self.extras:
            for part in self.parts:
                part.offer(descend(part.model, part.x, 3))
            x, _, bound, gap = self._standing()
        objective, sign = self.problem.evaluate(x), sign_of(self.problem)
        bound = sign * min(sign * self._for_user(bound), sign * objective)
        status = Status.OPTIMAL if gap <= self.control.options.gap and math.isfinite(bound) else otherwise
        return Result(status, x, objective, bound, gap, self._method(), self.control.elapsed(), self.problem)

    def _method(self) -> str:
        """The one asked for, or else the most general one that a part needed."""
        if self.control.options.method != "auto":
            return self.control.options.method
        used = {part.method for part in self.parts}
        return next((name for name in ("branch", "cells", "convex") if name in used), "elimination")

    @cached_property
    def _blur(self) -> float:
        """A bound on the rounding in `_value`."""
        size = np.where(np.isfinite(self.model.reach), self.model.reach, abs(self._x))
        return 4 * float(rounding_weights(self.model).max(initial=0)) * self._magnitude(size)

    def _report(self, phase: str, fraction: float | None) -> object:
        """Like `_standing`, but with no pass over the problem."""
        assert self.control.options.callback is not None
        for part in self.parts:
            part.prove_floor()
        value = self._value()
        short = sum(part.shortfall for part in self.parts) + self._restriction_error + self._blur
        objective, bound, gap = self._for_user(value), self._for_user(value - short), self._relative(short, value)
        progress = Progress(self.control.elapsed(), phase, fraction, objective, bound, gap, self.control.nodes)
        return self.control.options.callback(progress)


def verdict(problem: Problem, status: Status, control: Control) -> Result:
    """The result of an infeasible or unbounded problem."""
    value = sign_of(problem) * (math.inf if status == Status.INFEASIBLE else -math.inf)
    return Result(status, None, value, value, 0.0, "presolve", control.elapsed(), problem)

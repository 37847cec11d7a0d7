"""The incumbent and the bound of the whole problem, which are sums over its parts; and each part's share of the gap."""

from __future__ import annotations

import logging
import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from boxhull.core.control import Control
from boxhull.core.frame import Frame, Objective, first_origin
from boxhull.core.interval import too_far
from boxhull.core.magnitudes import largest_coefficient
from boxhull.core.model import Model, sign_of, start_point
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows, violation
from boxhull.errors import InputError
from boxhull.evaluation.compensated import Terms, negated, sum_down
from boxhull.problem import Problem
from boxhull.result import Progress, Result, Status
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.verdict import OptimalityRule, Verdict
from boxhull.support.arrays import Floats, Ints

_TINY = 1e-15
"""A tolerance above this fraction of the largest coefficient is within the methods' reach."""
_GIVEN, _LEAST_GIVEN = 0.99, 0.1
"""The fraction of the gap that the parts get, since their values round; and what is split evenly, at least. Not tuned."""
_LEFT_OF_ZERO = 1e-25
"""The size below which a variable in an answer is tried at 0, or that fraction of a short range."""
_NONQUADRATIC_ROUNDING = 2e-14
"""Of a sum of multilinear terms and functions, relative to their sizes."""

_SPECIAL = {"elimination": 0, "convex": 1, "cells": 2}
"""The methods that take only some problems, from the least general."""

_ROUNDING = "rounding alone keeps the gap open; a larger gap or absolute_gap would accept the point"
_REFUTED = "the point lies so far out that the rounding in Q's entries decides its value"
_NO_POINT = "the rows miss each other by too little to prove it, and by too much for a point to meet them"
_UNSURE = "neither a finite bound nor a ray was found on the infinite ranges; give them bounds"


class Partition(NamedTuple):
    parts: list[Part]
    x: Floats
    """Has the values of the variables that are in no part."""
    base: Terms
    """What to add to the parts' values."""
    error: float


class SolveState:
    """The model and the nonquadratic terms are the problem's times `scale`, and so are the parts."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        nonquadratic: Nonquadratic,
        control: Control,
        start: Floats | None,
        scale: float = 1.0,
        rows: LinearRows | None = None,
    ) -> None:
        self.rows = rows
        """The problem's own."""
        self.problem, self.model, self.nonquadratic, self.control, self.scale = (
            problem,
            model,
            nonquadratic,
            control,
            scale,
        )
        self.start, self.keep_start = start_point(model) if start is None else start, start is not None
        if self.keep_start and rows and not rows.admit(self.start, model):  # then it is only a guess
            self.keep_start = False
        self.sign = sign_of(problem)
        self.constant = self.sign * problem.constant
        self.objective = Objective(model, problem._squares, scale, scale * self.constant)
        self.rule = OptimalityRule(self.objective, nonquadratic, self.constant, control.options)
        self.finished: set[Part] = set()
        self._pace = "", 0.0, 0.0
        """The last phase that had a fraction, with its first one and the seconds then."""
        self._proof: Verdict | None = None
        self._evaluated: dict[bytes, Terms] = {}
        self._partition: Partition | None = None
        if control.options.callback is not None:
            control.report = self._report

    @property
    def partition(self) -> Partition:
        """Until the problem is split, it is one part."""
        if self._partition is None:
            self.partition_into(self.model, [np.arange(self.model.n)], self.rows)
            assert self._partition is not None
        return self._partition

    @property
    def parts(self) -> list[Part]:
        return self.partition.parts

    def partition_into(self, box: Model, groups: list[Ints], rows: LinearRows | None = None) -> list[Part]:
        """Replace the whole by parts with no edges or rows between them. `box` holds an optimum, and fixes all the rest."""
        x, nonquadratic, parts = box.clip(self.start), self.nonquadratic, []
        origin = first_origin(box)
        for index in groups if nonquadratic else ():  # which cannot be shifted
            origin[index] = 0
        expansion = self.objective.at(origin)
        for index in groups:
            frame = Frame.at(self.objective, box.restrict(index, origin), index, origin, expansion)
            own = rows and rows.of_variables(index)
            parts.append(part := Part(frame, frame.step_to(x[index]), nonquadratic.restrict(index, x), own))
            part.tolerance, part.share = partial(self._tolerance, part), partial(self._share, part)
            part.is_zero = self._is_zero
        # Each part's frame has the value at the origin in it, which is to count once.
        base = list(negated(expansion.value) * (len(parts) - 1) if parts else expansion.value)
        error = abs(1 - len(parts)) * expansion.error
        if nonquadratic:
            base += [nonquadratic.value(x), *(-part.nonquadratic.value(part.x) for part in parts)]
            error += _NONQUADRATIC_ROUNDING * nonquadratic.magnitude(x)
        self._partition = Partition(parts, x, tuple(base), error)
        return parts

    def release(self) -> None:
        """End its use and its parts'. They lie in cycles, so all their arrays would wait for the garbage collector."""
        for holder in (*(self._partition.parts if self._partition else ()), self):
            vars(holder).clear()

    def _total(self, own: list[float]) -> list[float]:
        """Terms that add up to the whole in the user's units, given each part's own value or bound."""
        parts, _, base, _ = self.partition
        terms = [*base, *own, *(term for part in parts for term in part.frame.expansion.value)]
        return [self.constant, *(terms if self.scale == 1 else [term / self.scale for term in terms])]

    def _share(self, part: Part) -> float:
        """The part's share, by size, of what the finished parts have left of the gap."""
        allowed = self.scale * self.rule.allowed(self._value())
        others = [other for other in self.parts if other is not part]
        used = sum(other.absolute_gap for other in others if other in self.finished and other.has_point)
        waiting = sum(other.model.n for other in others if other not in self.finished)
        left = max(_LEAST_GIVEN * allowed / len(self.parts), _GIVEN * allowed - used)
        return left * part.model.n / (part.model.n + waiting)

    def _tolerance(self, part: Part) -> float:
        """No method is asked for more than floating point can give. That ends its work, and decides no status."""
        tolerance = max(self._share(part), part.noise)
        if tolerance > _TINY * self._largest or not part.model.plus.any():
            return tolerance
        return max(
            tolerance, min(part.resolution, self.scale * self.rule.zero_tolerance(self._value(), self._point()) / 10)
        )

    @cached_property
    def _largest(self) -> float:
        return largest_coefficient(self.model)

    def _value(self) -> list[float]:
        """With a guess for any part that has no point yet, which is good enough to share the gap by."""
        guesses = (part.bound if math.isfinite(part.bound) else 0.0 for part in self.parts)
        return self._total(
            [part.value if part.has_point else guess for part, guess in zip(self.parts, guesses, strict=True)]
        )

    @property
    def has_point(self) -> bool:
        return all(part.has_point for part in self.parts)

    def _point(self) -> Floats:
        x = self.partition.x.copy()
        for part in self.parts:
            x[part.frame.index] = part.frame.place(part.x)
        return x

    def _spins_at_ends(self, x: Floats) -> Floats:
        """A tie or a start can leave a spin inside [-1, 1]. The objective is linear in it, so one end is no worse."""
        model = self.model
        inside = (abs(x) < 1) & (model.lower == -1) & (model.upper == 1) & (model.diagonal == 0) & ~model.integer
        if self.rows:
            inside &= ~self.rows.touched
        if self.nonquadratic or self.problem._squares is not None or not inside.any():
            return x
        return descend(model._replace(lower=np.where(inside, -1.0, x), upper=np.where(inside, 1.0, x)), x, 1)

    def _with_zeros(self, x: Floats) -> Floats:
        """Newton's steps leave 1e-60 or so where a row holds a variable at 0, as when its switch is off."""
        if self.rows is None:
            return x
        if not (tiny := (x != 0) & (abs(x) < _LEFT_OF_ZERO * np.minimum(self.model.radius, 1))).any():
            return x
        plain = self.model.clip(np.where(tiny, 0.0, x))
        no_worse = math.fsum(self._evaluate(plain)) <= math.fsum(self._evaluate(x)) + _LEFT_OF_ZERO * self.rule.least
        return plain if no_worse and self.rows.admit(plain, self.model) else x

    def _is_zero(self) -> bool:
        d, value = sum(part.absolute_gap for part in self.parts) / self.scale, self._value()
        return self.rule.apply(d, value, self._point(), finished=True)[0]

    def _evaluate(self, x: Floats) -> Terms:
        if (key := x.tobytes()) not in self._evaluated:
            terms = self.problem._value_terms(x)
            self._evaluated[key] = terms if self.sign > 0 else negated(terms)
        return self._evaluated[key]

    def _bound(self) -> list[float]:
        for part in self.parts:
            part.prove_interval_bound()
        terms = self._total([*(part.bound for part in self.parts), -self.partition.error])
        return [0.0] if self.problem._squares is not None and math.fsum(terms) < 0 else terms

    def _verdict(self, finished: bool) -> Verdict:
        x = self._spins_at_ends(self._point())
        for part in self.parts:
            part.prove_interval_bound()
            part.round_up_bound()
        if not self.has_point and not self.keep_start:
            return Verdict(None, math.inf, sum_down(self._bound()), math.inf, False)
        x = self._with_zeros(x) if self.has_point else self.start
        value, bound = self._evaluate(x), self._bound()
        if sum(value) == -math.inf or sum(value) == sum(bound) == math.inf:
            raise InputError("the optimum is too large for a double; rescale the objective")
        # Presolve can cut off a starting point that is better than any found since.
        if self.keep_start and math.fsum([*self._evaluate(self.start), *negated(value)]) < 0:
            x = self._spins_at_ends(self.start)
            value = self._evaluate(x)
        if self.nonquadratic:
            bound.append(-_NONQUADRATIC_ROUNDING * self.nonquadratic.magnitude(x) / self.scale)
        total, d = math.fsum(value), math.fsum([*value, *negated(tuple(bound))])
        optimal, gap = self.rule.apply(abs(d), value, x, finished)
        if d < 0 and not optimal and self.rows and not any(part.flattened for part in self.parts):
            return Verdict(x, total, total + d, gap, False)  # the point has used what the rows are forgiven
        if d < 0 and not optimal:  # the point has used curvature that the bound counted as zero
            return Verdict(x, total, -math.inf, math.inf, False)
        return Verdict(x, total, min(sum_down(bound), total), gap if d > 0 else 0.0, optimal)

    @property
    def is_optimal(self) -> bool:
        """By the rules that may stop a solve."""
        verdict = self._verdict(finished=False)
        self._proof = verdict if verdict.optimal else None
        return verdict.optimal

    def result(self, otherwise: Status) -> Result:
        """`optimal` if the gap is closed, however the work ended."""
        stalled = otherwise == Status.STALLED
        reasons = [part.stall_reason for part in self.parts if part.stall_reason and not part.proven]
        if not stalled and not self.nonquadratic:
            for part in self.parts:
                if not part.closed and not part.rows:
                    part.offer(descend(part.model, part.x, 3))
        x, value, bound, gap, optimal = self._proof or self._verdict(stalled and not reasons)
        if x is not None and (outside := (x < self.problem.lb) | (x > self.problem.ub)).any():
            raise too_far(self.problem, outside)  # past an end that the model leaves out
        if stalled and not optimal:
            _note(f"stalled: {reasons[0] if reasons else self._stall_reason(x, bound)}")
        if any(part.flattened for part in self.parts):
            _note("Q is singular to within rounding, so curvature and slopes of rounding size count as zero")
        status, seconds = Status.OPTIMAL if optimal else otherwise, self.control.elapsed()
        objective, bound = self.sign * value + 0.0, self.sign * bound + 0.0
        missed = 0.0 if x is None else violation(self.problem, x)
        return Result(status, x, objective, bound, gap, self._method(), seconds, self.problem, missed)

    def _stall_reason(self, x: Floats | None, bound: float) -> str:
        if x is None:
            return _NO_POINT
        if math.isfinite(bound):
            return _ROUNDING
        return _UNSURE if any(part.rows and part.bound == -math.inf for part in self.parts) else _REFUTED

    def _method(self) -> str:
        """The one asked for, or else the most general one that a part needed."""
        if self.control.options.method != "auto":
            return self.control.options.method
        used = {part.method for part in self.parts} - {"presolve"}
        return max(sorted(used), key=lambda name: _SPECIAL.get(name, math.inf), default="elimination")

    def _report(self, phase: str, fraction: float | None) -> object:
        """Like `_verdict`, but from the parts' own values, with no pass over the problem."""
        assert self.control.options.callback is not None
        terms = self._value()
        value, size = (math.fsum(terms), self.rule.size(terms)) if self.has_point else (math.inf, 0.0)
        bound = min(sum_down(self._bound()), value)
        gap = (value - bound) / size if size else 0.0
        if not size and bound < value:
            gap = math.inf
        seconds, nodes = self.control.elapsed(), self.control.nodes
        left = self._seconds_left(phase, fraction, seconds)
        return self.control.options.callback(
            Progress(seconds, phase, fraction, self.sign * value, self.sign * bound, gap, nodes, left)
        )

    def _seconds_left(self, phase: str, fraction: float | None, seconds: float) -> float | None:
        if fraction is None:
            return None
        known, first, since = self._pace
        if phase != known or fraction < first:
            self._pace = phase, fraction, seconds
        elif fraction > first:
            return (seconds - since) * (1 - fraction) / (fraction - first)
        return None


def without_optimum(problem: Problem, status: Status, control: Control) -> Result:
    """The result of an infeasible or unbounded problem."""
    value = sign_of(problem) * (math.inf if status == Status.INFEASIBLE else -math.inf)
    return Result(status, None, value, value, 0.0, "presolve", control.elapsed(), problem)


def _note(text: str) -> None:
    logging.getLogger("boxhull").warning(text)

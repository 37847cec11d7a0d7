"""The lifted bound: Y = zz' is relaxed to a semidefinite matrix on the equalities' null space, under products and triangles.

For any multipliers λ >= 0 of the cuts A·Y >= b and N >= 0 of Y >= 0, of either sign where those are equalities,

    f  >=  constant + λ'b + z'Sz,     with the slack matrix S = cost - Σ λ·A - N,

and `proof.py` bounds the last term. So the solver may stop anywhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.evaluation.compensated import sum_down
from boxhull.solver.bounds.lifted._kernels import CANCELLED
from boxhull.solver.bounds.lifted.form import LiftedForm, Lifting
from boxhull.solver.bounds.lifted.proof import Proof
from boxhull.solver.bounds.lifted.start import Warm, cold, inherited, rescaled
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.bounds.semidefinite.slack import shadows, within_shadows
from boxhull.solver.presolve.ranges import true_ranges
from boxhull.support.arrays import ROUNDOFF, Floats, Ints

# Tuned on `rows-dense`.
_EARLY, _BINARY, _MULTIVALUED = (6, 5), (3, 10), (3, 20)
"""Eigendecompositions in an iterate, and steps for each: early at the root; and later, by the kind of variables."""
_EARLY_ITERATES, _RESCALED = 2, (1, 3, 7, 15, 31)
"""At the root: how many iterates are early, and those after which the variables are rescaled."""
_HOPELESS, _HOPELESS_ITERATES = 0.6, 2
"""A binary node is left once Y's value lacks more than this fraction of its lead over the bound, so many times in a row."""
_SAMPLES = 2
"""Points that are drawn about the solution."""


class _Dual(NamedTuple):
    """f >= base + z'Sz + the cuts' and entries' slacks times their multipliers."""

    base: float
    proof: Proof
    keys: Ints
    multiplier: Floats
    entries: Floats

    @property
    def bound(self) -> float:
        return sum_down([self.base, self.proof.bound]) if math.isfinite(self.base + self.proof.bound) else -math.inf


class LiftedBound(Bound):
    branch_at_point: ClassVar[bool] = True

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        lifting = root.prepared
        assert isinstance(lifting, Lifting)
        self.control, self.rng, self._at_root = root.control, root.rng, warm is None
        self.effort = cost.LIFTED_NODE + cost.LIFTED_ROW_ENTRY * lifting.a.size
        if warm is None:
            box, self.ranges, effort = true_ranges(box, lifting.rows, lifting.slack, root.control)
            self.effort += effort
        else:
            self.ranges = warm.ranges
        self.box, self.form = box, LiftedForm(lifting, box, self.ranges, None if warm is None else warm.flipped)
        self.solver = cold(self.form) if warm is None else inherited(self.form, warm)
        self.y, self.best = self.solver.y, self._dual()
        if math.isfinite(self.best.proof.bound):
            self.solver.set_corner(self.best.proof.bound)

    @staticmethod
    def suits(root: Root) -> bool:
        return isinstance(root.prepared, Lifting)

    @staticmethod
    def memory(model: Model) -> float:
        return cost.LIFTED_BYTES_SQUARE * model.n**2

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        form, binary, hopeless = self.form, bool(self.form.two_valued.all()), 0
        if not form.n or self.conclude() >= cutoff():
            yield Iterate(self.conclude(), self.conclude(), self.effort)
            return
        for number in count():
            early = self._at_root and number < _EARLY_ITERATES
            factorings, steps = _EARLY if early else _BINARY if binary else _MULTIVALUED
            effort, self.effort = self.effort + cost.lifted_iterate(len(self.y), len(form.short)), 0.0
            effort += sum(self.solver.steps(steps, self.control) for _ in range(factorings))
            self.y, dual = self.solver.y, self._dual()
            self.best = max(self.best, dual, key=lambda dual: dual.bound)
            value = form.constant + float((form.cost * self.y).sum())
            yield Iterate(self.conclude(), dual.bound, effort, outlook=value)
            hopeless = (hopeless + 1) * (cutoff() - value > _HOPELESS * abs(value - self.best.bound))
            if self.solver.diverged or (binary and not self._at_root and hopeless >= _HOPELESS_ITERATES):
                return
            self.solver.renew_cuts(self.y)
            self.solver.balance()
            if self._at_root and number in _RESCALED:
                self.solver = rescaled(self.solver, dual.proof.slack)

    def _dual(self) -> _Dual:
        """From the solver's multipliers, with S made afresh and taken back to the variables."""
        form, solver = self.form, self.solver
        multiplier, entries, cuts = solver.multiplier, solver.entries, solver.pool.cuts
        entries[0, 0] = 0
        slack, pulled = form.cost - entries - solver.pulls, abs(multiplier) @ cuts.size
        # An entry takes at most all cuts, and each term of a cut may have been dropped as cancelled.
        paid = ROUNDOFF * (len(multiplier) + 16) * (abs(form.cost).sum() + abs(entries).sum() + pulled)
        paid += CANCELLED * (solver.pool.most_terms + 1) * pulled
        if len(slack) > form.n + 1:
            reach = abs(form.embedding).sum(axis=1)
            paid += ROUNDOFF * (2 * len(slack) + 4) * (reach @ abs(slack) @ reach)
            slack = form.embedding.T @ slack @ form.embedding
            slack = (slack + slack.T) / 2
        base = sum_down([form.constant, float(multiplier @ cuts.limit), -float(paid)])
        return _Dual(base, Proof(slack, form.equalities), solver.pool.keys, multiplier, entries)

    def conclude(self) -> float:
        """A bound above the whole box shows that none of it is feasible."""
        return math.inf if self.form.empty or self.best.bound > self.form.ceiling else self.best.bound

    def _place(self, t: Floats) -> Floats:
        form, x = self.form, self.box.lower.copy()
        x[form.keep] = form.origin[form.keep] + form.step[form.keep] * t
        return self.box.clip(x)

    def points(self) -> list[Floats]:
        """The mean, and the means given that some variable with a variance is large."""
        n = self.form.n
        t, variance = self.y[0, 1 : n + 1], np.maximum(self.y.diagonal() - self.y[0] ** 2, 0)[1 : n + 1]
        likely = variance * (t > 1e-6)
        drawn = self.rng.choice(n, _SAMPLES, p=likely / likely.sum()).tolist() if likely.any() else []
        return [self._place(t), *(self._place(self.y[i + 1, 1 : n + 1] / t[i]) for i in drawn)]

    def scores(self) -> Floats:
        """How much of the covariance a binary would take with it. Beside other variables, that counts by its costs."""
        form, scores, own = self.form, np.zeros(self.box.n), slice(1, self.form.n + 1)
        covariance = (self.y - np.outer(self.y[0], self.y[0]))[own, own]
        if form.two_valued.all():
            scores[form.keep] = np.linalg.norm(covariance, axis=1) + 1e-9
        elif (size := abs(form.cost).max()) > 0:
            costs = form.cost[own] / size
            # The last terms make the longest ranges count where Y has converged to a point, or not at all.
            least = 1e-4 * (abs(costs).sum(axis=1) + self.box.integer[form.keep]) * (abs(covariance.diagonal()) + 1e-3)
            scores[form.keep] = np.linalg.norm(costs[:, own] * covariance, axis=1) + least
        return scores

    def tightened(self, cutoff: float) -> Model:
        """A better point has z'Sz below what the bound lacks, and so lies in an ellipsoid."""
        box, form, keep = self.box, self.form, self.form.keep
        if not cutoff - self.best.bound < math.inf or not form.n:
            return box
        low, high = self._ranges(-sum_down([self.best.base, -cutoff]))
        if (low > high).any():
            return box._replace(lower=box.upper, upper=box.lower)
        ends = form.origin[keep] + form.step[keep] * np.array([low, high])
        return within_shadows(box, keep, ends.min(axis=0), ends.max(axis=0), form.two_valued)

    def _ranges(self, limit: float) -> tuple[Floats, Floats]:
        """Of each t. At either of its values, a binary also pays for the slack that it leaves in its cuts."""
        form, (_, proof, keys, multiplier, entries) = self.form, self.best
        if (ellipsoid := proof.ellipsoid(limit)) is None:
            return np.zeros(form.n), np.ones(form.n)
        low, high = (np.zeros(form.n), np.ones(form.n)) if form.two_valued.all() else shadows(*ellipsoid)
        if not form.two_valued.any():
            return low, high
        gains = self.solver.pool.gains(keys, multiplier, self.y[0])
        gains[1] += 2 * np.maximum(entries[1 : form.n + 1], 0) * (1 - np.eye(form.n, len(entries), 1))
        doubt = ROUNDOFF * (len(entries) + 4) * (abs(gains) @ abs(form.embedding).sum(axis=1))
        gains = gains @ form.embedding
        gains[..., 0] -= doubt
        not_zero, not_one = ellipsoid.excluded(gains)
        return np.where(form.two_valued, not_zero, low), np.where(form.two_valued, ~not_one, high)

    def warm(self) -> Warm:
        return Warm.of(cold(self.form) if self.solver.diverged else self.solver, self.ranges)

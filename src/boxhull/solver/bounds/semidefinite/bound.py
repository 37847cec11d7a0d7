"""The semidefinite bound: Y = yy' is relaxed to Y ⪰ 0 with Y_ii = 1 (<= 1 for multivalued nodes) and triangle inequalities.

It is solved in the low-rank form Y = VV', by an augmented Lagrangian over L-BFGS. Nothing rests on that converging:
for any multipliers λ >= 0 of the triangles and u of the diagonal (u_i <= 0 for multivalued nodes), with the slack matrix S,

    f(y)  >=  constant - Σ λ + Σ u + y'Sy,     and y'Sy >= n·min(0, least eigenvalue of S).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.face import Face
from boxhull.core.model import Model
from boxhull.solver.bounds.protocol import Iterate, Root
from boxhull.solver.bounds.semidefinite._kernels import LANES, Lagrangian, State, minimise
from boxhull.solver.bounds.semidefinite.slack import DenseSlack, SparseSlack
from boxhull.solver.bounds.semidefinite.triangles import Triangles
from boxhull.solver.bounds.spins import SpinForm
from boxhull.support.arrays import ROUNDOFF, Floats, Ints

# Tuned on `boxqp`, and `MOST_DENSE` on `anytime`.
MOST_DENSE = 1200
"""Variables past which there are no cuts, and a sparse factorisation stands in for the eigenvalue."""
_MOST_SINGLE_RANK = 50
"""Variables past which a dense model's vectors get twice the rank."""
_NOISE = 1e-3
"""The size of the random nudge to a unit vector's entries."""
_ROUGH_UPDATES, _ROUGH_STEPS, _FINE_STEPS = 2, 8, 40
"""While cuts are added, updates of the multipliers in an iterate and L-BFGS steps for each; after that, steps for one."""
_PENALTY_FACTOR, _LEAST_PENALTY, _LAST_PENALTY = 0.3, 0.03, 0.1
"""In units of the mean cost, the penalty starts at 1: the factor by which it falls, its least, and that of `conclude`."""
_CUT_CURVATURE, _LEAST_CURVATURE = 0.5, 0.1
"""In the scaling of a vector: what each of its cuts adds, times the penalty; and what every vector has."""
_NEW_CUTS = 8
"""Triangles that an iterate may add, for each variable."""
_PROVE_EVERY = 8
"""Iterates between two proofs at the root."""
_HYPERPLANES = 3
"""Random roundings of the solution."""
_MULTIVALUED_SCORE = 0.25
"""What halving a range gains, as a fraction of what fixing a variable does."""
_SLICE = 2e8
"""Effort between two looks at the limits."""


class Warm(NamedTuple):
    keep: Ints
    lower: Floats
    upper: Floats
    v: Floats
    key: Ints
    multiplier: Floats


class SemidefiniteBound:
    branch_at_point: ClassVar[bool] = False

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        self.box, self.control, self.rng = box, root.control, root.rng
        self.face = Face.of(box)
        self.spins = spins = SpinForm.of(self.face.model)
        sizes = abs(np.r_[spins.cost, spins.square])
        # A power of two, so that scaling does not round.
        self.scale = 2.0 ** round(math.log2(sizes[sizes > 0].mean())) if sizes.any() else 1.0
        self.cost, self.square = spins.cost / self.scale, spins.square / self.scale
        self.constant = spins.constant + self.face.offset - self.face.error
        self.weight = np.sqrt(spins.by_node(self.cost**2) + self.square**2)
        self.dense = spins.n <= MOST_DENSE
        self.slack = DenseSlack(spins.n) if self.dense else SparseSlack(spins, self.control)
        if warm is None:
            self.v = self.rng.normal(size=(spins.n, LANES * (1 + (_MOST_SINGLE_RANK < spins.n <= MOST_DENSE))))
            self.v /= np.linalg.norm(self.v, axis=1, keepdims=True)
            self.cuts = Triangles.none()
        else:
            self._inherit(warm)
        self.normal = np.zeros(spins.n)
        self._fresh = warm is None

    @staticmethod
    def suits(root: Root) -> bool:
        return True

    @staticmethod
    def on_objective(root: Root) -> bool:
        return False

    @staticmethod
    def memory(model: Model) -> float:
        dense = cost.SDP_BYTES_SQUARE * model.n**2 if model.n < MOST_DENSE else 0.0
        return cost.SDP_BYTES_VARIABLE * model.n + cost.SDP_BYTES_EDGE * len(model.neighbour) + dense

    def _inherit(self, warm: Warm) -> None:
        """A variable that has become fixed at an end is the apex, or its negative. Others are rescaled to their new range."""
        model, place = self.face.model, warm.keep.searchsorted(self.face.keep)
        centre, radius = warm.lower / 2 + warm.upper / 2, warm.upper / 2 - warm.lower / 2
        moved = radius[place, None] * warm.v[place + 1] + (centre[place] - model.centre)[:, None] * warm.v[0]
        moved /= np.maximum(np.linalg.norm(moved, axis=1), model.radius)[:, None]
        self.v = np.vstack((warm.v[:1], moved))
        literal = np.r_[0, self.box.lower[warm.keep] < centre].astype(np.int64)
        literal[place + 1] = 2 * np.arange(1, model.n + 1)
        self.cuts = Triangles(warm.key, warm.multiplier / self.scale).renamed(literal)

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        """The estimate rises much sooner than the bound. Once it is enough, a falling penalty lets the bound catch up."""
        penalty = 1.0
        for number in count():
            self._lay_out(penalty)
            if penalty == 1 and self.dense:
                effort = self._improve(_ROUGH_UPDATES, _ROUGH_STEPS, _NOISE)
            else:
                effort = self._improve(1, _FINE_STEPS, 0)
            bound, estimate = -math.inf, self.constant + self.scale * self._dual_value()
            # At the root a bound is proven now and then in any case, to have one to show.
            if estimate >= cutoff() or (self._fresh and (number % _PROVE_EVERY == 1 or not self.dense)):
                bound, effort = self._bound(), effort + self.slack.effort
            yield Iterate(bound, estimate, effort)
            penalty = max(_PENALTY_FACTOR * penalty, _LEAST_PENALTY) if estimate >= cutoff() else 1.0
            if self.dense and penalty == 1:
                kept = self.cuts.select(self.cuts.multiplier > 0)
                self.cuts = kept.with_violated(
                    self.v, self.problem.first, self.problem.second, _NEW_CUTS * self.spins.n
                )

    def _lay_out(self, penalty: float) -> None:
        """List the pairs of the cuts, and then the other pairs of the objective."""
        spins, n = self.spins, self.spins.n
        pair, sign = self.cuts.pairs(n)
        first, second, costs, used = spins.first, spins.second, self.cost, 0
        if len(pair):
            own, marked, place = first * n + second, np.zeros(n * n, bool), np.empty(n * n, np.int64)
            marked[pair] = True
            in_cuts = np.flatnonzero(marked)
            keys, used = np.concatenate((in_cuts, own[~marked[own]])), len(in_cuts)
            place[keys], costs = np.arange(len(keys)), np.zeros(len(keys))
            costs[place[own]] = self.cost
            (first, second), pair = np.divmod(keys, n), place[pair]
        multiplier, rank = self.cuts.multiplier, self.v.shape[1]
        self.problem = Lagrangian(
            first, second, costs, used, self.square, spins.multivalued, pair, sign, multiplier, penalty, rank
        )

    def _improve(self, updates: int, steps: int, noise: float) -> float:
        """Minimise and update the multipliers, some times over. Returns the effort."""
        problem, (n, rank), multivalued = self.problem, self.v.shape, self.spins.multivalued
        # Long vectors take short steps, which evens out the curvature. Noise lets the rank grow,
        # and a hidden entry is nudged off 0 where the objective wants it to grow.
        held = np.bincount(self.cuts.literals.ravel() >> 1, minlength=n)
        length = np.sqrt(self.weight + _CUT_CURVATURE * problem.penalty * held + _LEAST_CURVATURE)
        hidden = multivalued * np.sqrt(
            np.maximum(1 - np.einsum("ij,ij->i", self.v, self.v), np.where(self.normal == 0, _NOISE, 1e-8))
        )
        free = self.v + (self.rng.random((n, rank)) - 0.5) * noise
        w = np.concatenate(((free * length[:, None]).ravel(), hidden * length, np.zeros(-n % LANES)))
        pairs, cuts = len(problem.cost), len(problem.multiplier)
        self.state = State(*(np.zeros(size) for size in (n * rank, pairs, cuts, n, problem.used, n)))
        each, evaluations = rank * (cost.SDP_PAIR * pairs + cost.SDP_VARIABLE * n) + cost.SDP_CUT * cuts, 0
        for _ in range(updates):
            self.control.check("semidefinite bound")
            evaluations += minimise(problem, self.state, w, max(2, min(steps, int(_SLICE / each))))[1]
            problem.multiplier[:] = self.state.updated
        self.v = self.state.v.reshape(n, rank)
        self.normal = np.where(multivalued, np.minimum(self.state.normal, 0), self.state.normal)
        return evaluations * each + self.dense * cost.SDP_TRIANGLE * pairs * n + cost.SDP_ITERATE

    def _dual_value(self) -> float:
        return float(self.normal.sum() - self.cuts.multiplier.sum())

    def _certain_value(self) -> float:
        """Less its rounding, and that in the slack matrix. An entry of that takes at most 4n cuts."""
        size = abs(self.cost).sum() + abs(self.square).sum() + abs(self.normal).sum() + 4 * self.cuts.multiplier.sum()
        return self._dual_value() - ROUNDOFF * (4 * self.spins.n * self.dense + 64) * float(size)

    def conclude(self) -> float:
        if self.dense:
            self.problem = self.problem._replace(penalty=_LAST_PENALTY)
            self._improve(1, _FINE_STEPS, 0)
        return self._bound()

    def _bound(self) -> float:
        least = self.slack.least(self.problem.first, self.problem.second, self.state.slope, self.square - self.normal)
        return self.constant + self.scale * (self._certain_value() + least)

    def _place(self, y: Floats) -> Floats:
        x, model = self.box.lower.copy(), self.face.model
        x[self.face.keep] = model.centre + model.radius * y[1:]
        return x

    def points(self) -> list[Floats]:
        """The apex's own direction, and hyperplanes at random."""
        points, y = [], self.v @ self.v[0]
        for normal in self.rng.normal(size=(_HYPERPLANES, self.v.shape[1])):
            side = self.v @ normal
            points.append(
                self._place(np.where(self.spins.multivalued, np.clip(side / side[0], -1, 1), np.sign(side * side[0])))
            )
        return [self._place(y), *points]

    def scores(self) -> Floats:
        variance = np.einsum("ij,ij->i", self.v, self.v) - (self.v @ self.v[0]) ** 2
        scores = np.zeros(self.box.n)
        gain = np.where(self.spins.multivalued, _MULTIVALUED_SCORE, 1)
        scores[self.face.keep] = ((variance + 1e-3) * self.weight * gain)[1:]
        return scores

    def tightened(self, cutoff: float) -> Model:
        """A better point has y'Sy below what the bound lacks, and so lies in an ellipsoid."""
        if not isinstance(self.slack, DenseSlack):
            return self.box
        low, high = self.slack.ranges((cutoff - self.constant) / self.scale - self._certain_value())
        model, lower, upper = self.face.model, self.box.lower.copy(), self.box.upper.copy()
        margin = 1e-9 * model.radius + 1e-15 * model.max_abs
        low, high = model.centre + model.radius * low - margin, model.centre + model.radius * high + margin
        low, high = np.where(model.integer, np.ceil(low), low), np.where(model.integer, np.floor(high), high)
        low = np.where(~model.multivalued & (low > model.lower), model.upper, model.clip(low))
        high = np.where(~model.multivalued & (high < model.upper), model.lower, model.clip(high))
        lower[self.face.keep], upper[self.face.keep] = low, high
        return self.box._replace(lower=lower, upper=upper)

    def warm(self) -> Warm:
        model, cuts = self.face.model, self.cuts.select(self.cuts.multiplier > 0)
        return Warm(self.face.keep, model.lower, model.upper, self.v, cuts.key, cuts.multiplier * self.scale)

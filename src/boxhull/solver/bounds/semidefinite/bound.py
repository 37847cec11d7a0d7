"""The semidefinite bound: Y = yy' is relaxed to Y ⪰ 0 with Y_ii = 1 (<= 1 for multivalued nodes) and clique inequalities.

It is solved in the low-rank form Y = VV', by an augmented Lagrangian over L-BFGS, mostly in singles. Nothing rests on that:
for any multipliers λ >= 0 of the cuts, whose sides are b, and u of the diagonal (u_i <= 0 for multivalued nodes), with the
slack matrix S made afresh from them in doubles,

    f(y)  >=  constant - Σ λb + Σ u + y'Sy,     and y'Sy >= n·min(0, least eigenvalue of S).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.core import cost
from boxhull.core.face import Face
from boxhull.core.model import Model
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.bounds.semidefinite._clique_kernels import cut_entries, number_pairs
from boxhull.solver.bounds.semidefinite._kernels import LANES, Lagrangian, Pairs, State, listed, minimise
from boxhull.solver.bounds.semidefinite.cliques import Cliques
from boxhull.solver.bounds.semidefinite.slack import DenseSlack, SparseSlack, within_shadows
from boxhull.solver.bounds.spins import SpinForm
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, aligned_zeros

# Tuned on `boxqp` and `biqmac`, and `MOST_DENSE` on `anytime`.
MOST_DENSE = 1200
"""Variables past which there are no cuts, and a sparse factorisation stands in for the eigenvalue."""
_MOST_SINGLE_RANK = 50
"""Variables past which a dense model's vectors start with twice the rank."""
_SPARE_RANK, _SPARE_SIZE, _MOST_RANK = 4, 0.03, 128
"""The rank grows unless so many eigenvalues of V'V are below this fraction of their mean, and up to the last."""
_NOISE, _NEW_ENTRIES = 1e-3, 0.05
"""The size of the random nudge to a unit vector's entries, and that of the entries that more rank adds."""
_ROUGH_STEPS, _FINE_STEPS = 18, 40
"""L-BFGS steps between two updates of the multipliers: while cuts are added, and after that."""
_PENALTY_FACTOR, _LEAST_PENALTY, _LAST_PENALTY = 0.45, 0.003, 0.1
"""In units of the mean cost, the penalty starts at 1: the factor by which it falls, its least, and that of `conclude`."""
_PENTAGONS_FROM = 6
"""Iterates at the root before there are pentagonal cuts."""
_CUT_CURVATURE, _LEAST_CURVATURE = 0.5, 0.1
"""In the scaling of a vector: what each of its cuts adds, times the penalty; and what every vector has."""
_OVER_RELAXATION = 0.5
"""The fraction of their last step by which the multipliers move on, while cuts are added."""
_MARGIN_NODE, _MOST_WAITED = 0.002, 3
"""By how much the estimate should pass the cutoff, in mean costs for each node; and the iterates that wait for that."""
_MOST_INHERITED = 3
"""Times all the costs: the most that a child's first multipliers may add up to."""
_SINGLE_REACH = 1e-6
"""The fraction of all the costs within which singles cannot settle a bound."""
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
    v: NDArray[np.floating]
    literals: Ints
    multiplier: Floats


class SemidefiniteBound(Bound):
    haste: ClassVar[float] = 3  # since a child goes on from where its parent stopped

    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        self.box, self.control, self.rng = box, root.control, root.rng
        self.face = Face.of(box)
        self.spins = spins = SpinForm.of(self.face.model)
        sizes = abs(np.r_[spins.cost, spins.square])
        # A power of two, so that scaling does not round.
        self.scale = 2.0 ** round(math.log2(sizes[sizes > 0].mean())) if sizes.any() else 1.0
        self.cost, self.square = spins.cost / self.scale, spins.square / self.scale
        self.total = float(abs(self.cost).sum() + abs(self.square).sum())
        self.constant = spins.constant + self.face.offset - self.face.error
        self.weight = np.sqrt(spins.by_node(self.cost**2) + self.square**2)
        self.dense = spins.n <= MOST_DENSE
        self.slack = DenseSlack(spins.n) if self.dense else SparseSlack(spins, self.control)
        if warm is None:
            self.v = self.rng.normal(size=(spins.n, LANES * (1 + (_MOST_SINGLE_RANK < spins.n <= MOST_DENSE))))
            self.v /= np.linalg.norm(self.v, axis=1, keepdims=True)
            self.cuts = Cliques.none()
        else:
            self._inherit(warm)
        self.normal = np.zeros(spins.n)
        self._fresh = warm is None
        self.precision: type[np.floating] = np.float32

    @staticmethod
    def suits(root: Root) -> bool:
        return True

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
        literals, multiplier = Cliques(warm.literals.astype(np.int64), warm.multiplier / self.scale).renamed(literal)
        # In a box that has shrunk by far, the old multipliers would dwarf the costs and take many nodes to fall.
        self.cuts = Cliques(literals, multiplier * (multiplier.sum() <= _MOST_INHERITED * self.total))

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        """The estimate rises much sooner than the bound. Once it is enough, a falling penalty lets the bound catch up.

        That takes long if it is barely enough, so a few more rounds of cuts try for a margin first.
        """
        penalty, spent, last, passed = 1.0, 0.0, -math.inf, 0
        reach = _SINGLE_REACH * self.scale * self.total
        for number in count():
            self._lay_out(penalty)
            rough = penalty == 1 and self.dense
            effort = spent + (self._improve(_ROUGH_STEPS, _NOISE) if rough else self._improve(_FINE_STEPS, 0))
            bound, estimate = -math.inf, self.constant + self.scale * self._dual_value()
            lead = estimate - cutoff()
            if max(abs(estimate - last), abs(lead)) < reach:  # at rest by the cutoff
                self.precision = np.float64
            last, passed = estimate, passed + (lead >= 0)
            margin = _MARGIN_NODE * self.spins.n * self.scale if rough and passed <= _MOST_WAITED else 0.0
            enough = number > 0 and lead >= margin  # the first estimate overshoots
            # At the root a bound is proven now and then in any case, to have one to show.
            if (enough and not rough) or (self._fresh and (number % _PROVE_EVERY == 1 or not self.dense)):
                bound, effort = self._bound(), effort + self.slack.effort
            yield Iterate(bound, estimate, effort)
            penalty = max(_PENALTY_FACTOR * penalty, _LEAST_PENALTY) if enough else 1.0
            spent = self._renew_cuts(number) if self.dense and penalty == 1 else 0.0

    def _renew_cuts(self, number: int) -> float:
        """After so many iterates. Returns the effort."""
        if number % 2:
            self._raise_rank()
        multiplier = self.cuts.multiplier + _OVER_RELAXATION * (self.cuts.multiplier - self.problem.multiplier)
        cuts, pentagons = Cliques(self.cuts.literals, multiplier).active, not self._fresh or number >= _PENTAGONS_FROM
        self.cuts, effort = cuts.with_violated(self.v, *self.problem.pairs[:2], self.rng, pentagons=pentagons)
        return effort

    def _raise_rank(self) -> None:
        """Cuts raise the rank of the solution, and without some to spare the method stalls."""
        n, rank = self.v.shape
        if (
            rank < min(n, _MOST_RANK)
            and np.linalg.eigvalsh(self.v.T @ self.v)[_SPARE_RANK - 1] > _SPARE_SIZE * n / rank
        ):
            self.v = np.c_[self.v, (self.rng.random((n, LANES)) - 0.5) * _NEW_ENTRIES]
            self.v /= np.maximum(np.linalg.norm(self.v, axis=1, keepdims=True), 1)

    def _lay_out(self, penalty: float) -> None:
        spins, cuts = self.spins, self.cuts
        triangles, entry, self.side = cut_entries(spins.n, cuts.literals)
        own = spins.first, spins.second, self.cost
        first, second, self.pair_cost, used = number_pairs(spins.n, *own, entry) if len(entry) else (*own, 0)
        pairs = Pairs(first, second, used, *listed(spins.n, first, second))
        numbers = self.pair_cost, self.square, self.side, cuts.multiplier
        costs, square, side, multiplier = (array.astype(self.precision) for array in numbers)
        cut_terms = side, multiplier, self.precision(penalty), triangles, entry
        self.problem = Lagrangian(pairs, costs, square, *cut_terms, self.v.shape[1])

    def _improve(self, steps: int, noise: float) -> float:
        """Minimise, and update the multipliers. Returns the effort."""
        problem, (n, rank), multivalued = self.problem, self.v.shape, self.spins.multivalued
        # Long vectors take short steps, which evens out the curvature. Noise lets the rank grow,
        # and a hidden entry is nudged off 0 where the objective wants it to grow.
        length = np.sqrt(self.weight + _CUT_CURVATURE * problem.penalty * self.cuts.by_node(n) + _LEAST_CURVATURE)
        hidden = multivalued * np.sqrt(
            np.maximum(1 - np.einsum("ij,ij->i", self.v, self.v), np.where(self.normal == 0, _NOISE, 1e-8))
        )
        free = self.v + (self.rng.random((n, rank)) - 0.5) * noise
        w = aligned_zeros(n * rank + n + -n % LANES, self.precision)
        w[: n * rank], w[n * rank : n * rank + n] = (free * length[:, None]).ravel(), hidden * length
        state = State.of(problem, len(w))
        each = rank * (cost.SDP_PAIR * len(problem.cost) + cost.SDP_VARIABLE * n)
        each += cost.SDP_CUT_ENTRY * len(problem.entry)
        self.control.check("semidefinite bound")
        evaluations = minimise(problem, state, w, max(2, min(steps, int(_SLICE / each))))[1]
        self.cuts.multiplier[:] = state.updated
        self.v = state.v.reshape(n, rank).astype(float)
        self.normal = np.where(multivalued, np.minimum(state.normal, 0), state.normal).astype(float)
        return evaluations * each + cost.SDP_ITERATE

    def _dual_value(self) -> float:
        return float(self.normal.sum() - (self.cuts.multiplier * self.side).sum())

    def _certain_value(self) -> float:
        """Less its rounding, and that in the slack matrix. An entry of that makes one error for each cut that it takes."""
        multiplier, triangles = self.cuts.multiplier, self.problem.triangles
        in_cuts = 4 * multiplier[:triangles].sum() + 12 * multiplier[triangles:].sum()
        size = self.total + abs(self.normal).sum() + in_cuts
        return self._dual_value() - ROUNDOFF * float((np.bincount(self.problem.entry).max(initial=0) + 64) * size)

    def _slopes(self) -> Floats:
        """Twice the slack matrix's entry at each pair."""
        on_entries = self.cuts.multiplier.repeat(np.where(self.side == 1, 3, 10))
        forces = np.bincount(self.problem.entry, on_entries, 2 * len(self.pair_cost))
        return self.pair_cost - forces[::2] + forces[1::2]

    def conclude(self) -> float:
        if self.dense:
            self._lay_out(_LAST_PENALTY)
            self._improve(_FINE_STEPS, 0)
        return self._bound()

    def _bound(self) -> float:
        least = self.slack.least(*self.problem.pairs[:2], self._slopes(), self.square - self.normal)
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
        """High for a variable that is undecided, has heavy edges and lies in cuts with high prices."""
        variance = np.einsum("ij,ij->i", self.v, self.v) - (self.v @ self.v[0]) ** 2 + 1e-3
        prices, scores = self.cuts.by_node(self.spins.n, self.cuts.multiplier), np.zeros(self.box.n)
        gain = np.where(self.spins.multivalued, _MULTIVALUED_SCORE, variance) * (
            1 + prices / (prices[1:].mean() + 1e-9)
        )
        scores[self.face.keep] = (variance * self.weight * gain)[1:]
        return scores

    def tightened(self, cutoff: float) -> Model:
        """A better point has y'Sy below what the bound lacks, and so lies in an ellipsoid."""
        if not isinstance(self.slack, DenseSlack):
            return self.box
        low, high = self.slack.ranges((cutoff - self.constant) / self.scale - self._certain_value())
        model = self.face.model
        low, high = model.centre + model.radius * low, model.centre + model.radius * high
        return within_shadows(self.box, self.face.keep, low, high, ~model.multivalued)

    def warm(self) -> Warm:
        model, cuts = self.face.model, self.cuts.active
        return Warm(
            self.face.keep,
            model.lower,
            model.upper,
            self.v.astype(self.precision),
            cuts.literals.astype(np.int16),
            cuts.multiplier * self.scale,
        )

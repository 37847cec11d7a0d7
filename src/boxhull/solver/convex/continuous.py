"""Convex continuous parts, with any rank and any box.

Each round takes a step and recentres there, which is iterative refinement. The bound is first sought from the proven
curvature alone. Where Q is singular and the box is huge, that pays dearly for rounding, and the rule for rounding in
the data takes over: curvature of rounding size counts as zero, and so does a slope of rounding size along it.
"""

from __future__ import annotations

import math

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import start_point
from boxhull.core.part import Part
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.dense import DenseHessian, distance_to_bound
from boxhull.solver.convex.dependence import only_by_rounding, residual
from boxhull.solver.convex.separable import separable_gaps
from boxhull.solver.convex.sparse import SparseHessian
from boxhull.solver.heuristics.descent import descend
from boxhull.solver.presolve.rays import EXACT, Rays, curvature_along, seek_ray, simple_rays
from boxhull.structure.curvature import hides_whole_numbers
from boxhull.support.arrays import ROUNDOFF, Bools, Floats
from boxhull.support.threads import single_threaded_blas

# Tuned on `fits` and `cutest`.
_MOST_ROUNDS = 100
"""Rounds of iterative refinement."""
_STAGES = ((False, 8), (True, 4), (False, 12), (False, 200))
"""Of a sparse solve: whether each starts from Clarabel's point, and its rounds of descent."""
_NEWTON_STEPS = 4
"""Newton steps after each of those stages."""
_MOST_DENSE = 3000
"""Variables up to which a dense factor takes over when the sparse methods fall short."""

_NO_SLOPE = 1e-9
"""With whole numbers, a flat direction's slope counts as zero only if it is known to be less than this."""
_NEAR_SINGULAR = (
    "Q is too near to singular for its rounded entries to settle the optimum; least_squares solves a fit from A itself"
)
_NEAR_SINGULAR_WHOLE = "Q is too near to singular for rounding to leave the optimum certain in so wide or far a box"
_NEAR_SINGULAR_FIT = "A is too near to a lower rank, or too large for a QR factorisation, for its optimum to be proven"


class ConvexSolve:
    """Of a part whose model is convex with no shift.

    Args:
        flat_rule: Whether curvature and slopes of rounding size may count as zero.
        warm: Whether only the bound matters, and the part's point is a good start.
    """

    def __init__(
        self, part: Part, convexity: Convexity, control: Control, *, flat_rule: bool = True, warm: bool = False
    ) -> None:
        self.part, self.convexity, self.control, self.warm = part, convexity, control, warm
        self.objective, self.fit = part.frame.objective, part.frame.objective.squares
        self.flat_rule, self.noise = flat_rule, convexity.noise
        self.curvature = convexity.curvature - self.objective.gram_error * part.model.diagonal
        if self.fit is not None and not (self.curvature > 0).all():
            self.curvature = np.zeros(part.model.n)
        self.definite = bool((self.curvature > 0).all())
        self.gaps = np.zeros(part.model.n)
        """What each variable cost in the last bound."""
        self.flattened = self._settled = False

    def run(self) -> None:
        """Raises `Stop` with `unbounded`, or at a limit."""
        part, frame = self.part, self.part.frame
        part.method = "convex"
        first = frame.place(part.x) if self.warm else start_point(frame.box)
        part.recentre(frame.step_to(first))
        with single_threaded_blas(), np.errstate(over="ignore"):
            if self.convexity.dense:
                self._dense()
            elif self.warm:
                self._sparse(_STAGES[:2])
            elif part.model.n > _MOST_DENSE or not DenseHessian.fits(part.model, self.control):
                self._sparse(_STAGES)
            elif not self._sparse(_STAGES[: 3 if self.definite else 1]):
                if not self.definite:  # descent may have drifted along flat directions
                    part.recentre(part.frame.step_to(first))
                self._dense()
        if self.flat_rule and part.bound == -math.inf and part.model.infinite.any():
            seek_ray(Rays.of(frame).box, self.objective, self.control)
        part.stall_reason = self._stall_reason()

    def _stall_reason(self) -> str:
        if self._settled:
            return ""
        if self.fit is not None:
            return _NEAR_SINGULAR_FIT
        return _NEAR_SINGULAR_WHOLE if self.objective.whole else _NEAR_SINGULAR

    def _dense(self) -> None:
        part, dense = self.part, DenseHessian(self.part.model, self.control, definite=self.definite)
        self._gauge_noise(dense)
        step, _ = dense.minimise(part.model, part.x if self.warm else descend(part.model, part.x, 5), self._followed)
        part.recentre(step if self.warm or self.definite else dense.least_norm(part.model, step, part.frame.origin))
        self._prove()
        if self.fit is None:
            self._refine(dense)
            return
        if self._trusts_gram(dense):
            self._refine(dense, check_gram=True)
        if not (part.proven and (self.warm or self._trusts_gram(dense))):
            dense.use_columns(part.frame)
            self._refine(dense)

    def _refine(self, dense: DenseHessian, *, check_gram: bool = False) -> None:
        part, last = self.part, None
        for _ in range(_MOST_ROUNDS):
            if self.warm and part.proven:
                return
            step, ray = dense.minimise(part.model, np.zeros(part.model.n), self._followed)
            if ray is None or not self._follow(ray):
                if float(abs(step) @ dense.root) ** 2 <= self._granularity():
                    last = step
                    break
                if part.absolute_gap <= self._granularity() or not part.recentre(step, only_if_better=True):
                    break
            self._prove()
        if not part.proven:
            self._prove_flat(dense, check_gram=check_gram)
        if last is not None and not self.warm:  # the last digits, which need no new bound
            part.offer(last)

    def _trusts_gram(self, dense: DenseHessian, face: Bools | None = None) -> bool:
        """Whether the rounding in a fit's A'A is of no account: the face is well conditioned, or nothing is left to gain."""
        model = self.part.model
        if face is None and self.part.absolute_gap <= self._granularity():
            return True
        factor = dense.factor(model.inside(0) if face is None else face)
        least = float(abs(factor.r.diagonal()).min(initial=1)) ** 2
        return factor.rank == len(factor.order) and least > 1e3 * (dense.flatness + self.objective.gram_error)

    def _sparse(self, stages: tuple[tuple[bool, int], ...]) -> bool:
        """Descent is enough unless the part is badly conditioned. Returns whether that is the end."""
        part, sparse = self.part, SparseHessian(self.part.model, self.control)
        for interior, rounds in stages:
            start = sparse.interior_point(part.model) if interior else np.zeros(part.model.n)
            part.recentre(sparse.descend(part.model, start, rounds), only_if_better=True)
            self._prove()
            if self._accurate() or self._newton(sparse):
                return True
        return False

    def _newton(self, sparse: SparseHessian) -> bool:
        part = self.part
        self._gauge_noise(sparse)
        for _ in range(_NEWTON_STEPS):
            step = sparse.newton(part.model)
            if not self.definite and self._follow(step):
                continue
            inside = (part.model.clip(step) == step).all()
            if moved := part.recentre(part.model.clip(step), only_if_better=True):
                self._prove()
            if not self._accurate() and (inside or not moved):
                self._prove_flat(sparse)
            if self._accurate() or self._settled:
                return True
            if not moved:
                break
        return False

    def _accurate(self) -> bool:
        """People read a fit's x as well as its value, so it gets more digits than the gap asks for."""
        return self.part.proven and (
            self.fit is None or self.warm or self.part.absolute_gap <= 1e-6 * self.part.share()
        )

    def _gauge_noise(self, hessian: DenseHessian | SparseHessian) -> None:
        """The slopes that the rounding of the data could make.

        They are measured at a rough minimiser of small norm. Far out along a flat direction, any slope would look small.
        """
        if self.noise is not None or self.definite or not self.flat_rule or self.fit is not None:
            return
        frame, points = self.part.frame, self._rough_minimisers(hessian)
        terms = np.max([self.objective.model.slope_sizes(frame.point_with(x))[frame.index] for x in points], axis=0)
        # A dense factor adds the noise of the variables that follow along; a sparse one needs room for that.
        fraction = hessian.flatness / (4 if isinstance(hessian, DenseHessian) else 1)
        self.noise = np.minimum(terms * EXACT, 1e-4 * _NO_SLOPE) if self.objective.whole else terms * fraction

    def _rough_minimisers(self, hessian: DenseHessian | SparseHessian) -> list[Floats]:
        """One that is short in scaled units, and one in the user's units where the proof will stand at such a point."""
        frame = self.part.frame
        box, nearest = frame.box, start_point(frame.box)
        if self.objective.whole_matrix:  # which adds no noise however far from 0 the box lies
            box, nearest = box._replace(lower=np.minimum(box.lower, 0), upper=np.maximum(box.upper, 0)), np.zeros(box.n)
        slope = self.objective.at(frame.point_with(nearest)).gradient[frame.index]
        rough = box.clip(nearest + hessian.regularised(slope, 1e-6))
        if isinstance(hessian, SparseHessian) or self.warm:
            return [rough]
        return [rough, hessian.least_norm(box, rough, np.zeros(box.n))]

    @property
    def _followed(self) -> Floats | None:
        """The slopes above which to follow a flat direction. A fit has none: they are the rounding of A'A."""
        if self.fit is not None:
            return None
        return np.zeros(self.part.model.n) if self.noise is None else self.noise

    def _follow(self, guess: Floats) -> bool:
        """If a flat direction surely leads downhill, go to the bound that ends it."""
        if self.fit is not None or not self.flat_rule or not guess.any():
            return False
        part, rays = self.part, Rays.of(self.part.frame)
        size = abs(guess) * np.sqrt(part.model.diagonal)
        if (ray := rays.downhill_near(np.where(size > 1e-10 * size.max(), guess, 0))) is None:
            return False
        length = distance_to_bound(part.model, np.zeros(len(ray)), ray)
        if length == np.inf:
            rays.stop()
        return length < 1e150 and part.recentre(part.model.clip(length * (1 + 4 * ROUNDOFF) * ray), only_if_better=True)

    def _prove(self) -> None:
        model, frame = self.part.model, self.part.frame
        self.gaps = separable_gaps(model.linear, frame.slope_error, self.curvature, model.lower, self._room_above())
        self.part.prove_exactly(-float(self.gaps.sum()))

    def _room_above(self) -> Floats:
        """The steps up that a better point can take.

        With A >= 0 and u = x - lower >= 0, nothing cancels in Au, so each ‖a_j‖·u_j <= ‖Au‖. Between two points
        that are no worse than the origin, Au moves by at most twice the residual. The factor 2 is for rounding.
        """
        model = self.part.model
        if self.fit is None or not model.huge.any() or model.lower.min() == -np.inf or not self.fit.nonnegative:
            return model.upper
        root = np.sqrt(model.diagonal)
        reach = 2 * (2 * residual(self.part.frame) - float(root @ model.lower))
        return np.minimum(model.upper, np.divide(reach, root, out=np.full(model.n, np.inf), where=root > 1e-150))

    def _granularity(self, face: Bools | None = None) -> float:
        """What rounding the point to doubles can cost, with room to spare. It can also hold a variable on a bound."""
        model, frame = self.part.model, self.part.frame
        inside, root = model.inside(0) if face is None else face, np.sqrt(model.diagonal)
        sizes = (root * abs(frame.origin))[inside].sum() + (abs(model.linear) / np.where(root, root, 1))[inside].sum()
        return float(100 * ROUNDOFF * sizes) ** 2

    def _prove_flat(self, hessian: DenseHessian | SparseHessian, *, check_gram: bool = False) -> None:
        """Only at a point that refinement has brought to rest: a factor's least pivots may be rounding themselves."""
        part, model, noise = self.part, self.part.model, self.noise
        if self.fit is not None:  # a column that is off by its rounding changes its slope by this much
            noise = self.noise = 2 * hessian.flatness * np.sqrt(model.diagonal) * residual(part.frame)
        if not self.flat_rule or (noise is None and not self.definite):
            return
        zero = np.zeros(model.n)
        noise = zero if noise is None else noise
        gain, slope, error, face, singular = hessian.reduced(model, noise)
        at_rest = gain <= self._granularity(face) or (abs(model.linear) <= noise)[face].all()
        if not at_rest or not self._is_flat(hessian):
            return
        if check_gram and isinstance(hessian, DenseHessian) and not self._trusts_gram(hessian, face):
            return
        loose = face | (slope == 0)  # which no sure slope holds on a bound
        doubtful = self.fit is not None and (singular or (loose != face).any())
        if doubtful and not only_by_rounding(part.frame, loose, hessian):
            return
        # Whole numbers were not rounded, so in them a slope that the arithmetic has lost is paid for.
        counts_as_zero = (slope == 0) & (error <= (_NO_SLOPE if self.objective.whole else np.inf))
        gaps = separable_gaps(slope, np.where(counts_as_zero, 0.0, error), zero, model.lower, model.upper)
        self._settled = not gaps.any()
        if (bound := -4 * gain - float(gaps.sum())) > part.bound and not (self._settled and part.is_zero()):
            part.prove_exactly(bound)
            self.gaps, self.flattened = gaps, not self.definite and (singular or self.fit is None)
            part.flattened |= self.flattened and self._needs_note(hessian)

    def _is_flat(self, hessian: DenseHessian | SparseHessian) -> bool:
        """Whole numbers were not rounded, so in them the least curvature is meant, and has to be zero indeed."""
        model = self.part.model
        if self.definite or not self.objective.whole:
            return True
        if isinstance(hessian, SparseHessian):  # which has no null space at hand, and trusts entries that are not huge
            return not hides_whole_numbers(model)
        direction = hessian.flat_direction(np.random.default_rng(0).normal(size=model.n) / hessian.root)
        return abs(curvature_along(model, direction)[0]) <= 100 * EXACT * float(model.diagonal @ direction**2)

    def _needs_note(self, hessian: DenseHessian | SparseHessian) -> bool:
        """Whether a bound that rests on flat directions may differ from one on the exact data."""
        model = self.part.model
        if self.convexity.noise is not None:  # a node, whose root has decided that
            return False
        if not self.objective.whole:
            return True
        if not model.huge.any():  # which leaves no room to hide much
            return False
        if isinstance(hessian, SparseHessian):
            return True
        guess = hessian.flat_direction(np.random.default_rng(0).integers(1, 10, model.n).astype(float))
        return all(curvature_along(model, ray)[1].any() for ray in simple_rays(guess))

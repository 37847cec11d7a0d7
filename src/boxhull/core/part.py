"""A piece of the problem that one method works on, with the best that is known of it so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from boxhull.core.frame import Frame
from boxhull.core.interval import in_range, interval_bound
from boxhull.core.lattice import Lattice, lattice_of
from boxhull.core.magnitudes import lesser_size, median_coefficient
from boxhull.core.model import Model
from boxhull.core.nonquadratic import QUADRATIC_ONLY, Nonquadratic
from boxhull.core.rows import LinearRows
from boxhull.evaluation.compensated import negated, sum_down
from boxhull.support.arrays import ROUNDOFF, Floats

_NOISE = 1e-12
"""What the methods can resolve, relative to the sizes of the terms at a point."""
_RESOLUTION = 1e-15
"""And relative to the median coefficient, where those terms vanish."""
_OVERCHARGE = 2.0
"""The factor on a rough guess of a row's multiplier. Not tuned."""
_FORGIVEN = 1e-8
"""What a point may gain by missing rows that are not nearly dependent, relative to the sizes of its terms."""


class Part:
    """Methods record progress here as they go, so that whatever stops them finds a point and a valid bound.

    The model, the point, its value and the bound are all relative to the frame's origin.
    Under rows, the value is infinite until x meets them, and the bound is infinite if no point does.
    """

    frame: Frame
    model: Model
    x: Floats
    value: float
    bound: float
    rows: LinearRows | None
    _noise: tuple[float, float]

    def __init__(
        self, frame: Frame, x: Floats, nonquadratic: Nonquadratic = QUADRATIC_ONLY, given_rows: LinearRows | None = None
    ) -> None:
        self.given_rows = given_rows
        """On the variables themselves, where `rows` is on the steps from the origin."""
        self.nonquadratic, self.method = nonquadratic, "presolve"
        self.tolerance: Callable[[], float] = lambda: 0.0
        """How far below `value` the bound may stay. It moves with the objective of the whole problem."""
        self.share: Callable[[], float] = lambda: self.tolerance()
        """What the gap allows of that. The tolerance is larger where rounding would keep a method from ending."""
        self.is_zero: Callable[[], bool] = lambda: False
        """Whether the whole problem would count as solved at a value of zero, if only rounding were left."""
        self.stall_reason = ""
        """Why the gap is open, if a method gave up for more than rounding."""
        self.flattened = False
        """Whether the bound counts curvature of rounding size as zero."""
        self._enter(frame, x, -math.inf)

    @staticmethod
    def of(model: Model, x: Floats, tolerance: float = 0.0) -> Part:
        """For a model that is solved on its own, to a fixed tolerance."""
        part = Part(Frame.of(model), x)
        part.tolerance = lambda: tolerance
        return part

    def _enter(self, frame: Frame, x: Floats, bound: float) -> None:
        if frame.objective.squares is not None:  # which is never negative
            bound = max(bound, sum_down([*negated(frame.expansion.value), -frame.objective.constant]))
        value = self._value(frame, x)
        rows = self.given_rows and self.given_rows.shifted(frame.origin)
        for name in ("error", "lattice", "resolution"):
            vars(self).pop(name, None)
        # In one step, so that Ctrl-C never finds a bound beside another origin.
        vars(self).update(
            frame=frame, model=frame.model, rows=rows, x=x, value=value, bound=bound, _noise=(math.nan, 0.0)
        )

    @cached_property
    def error(self) -> float:
        """The most by which the model can be off the objective."""
        return self.frame.error()

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(0) if self.nonquadratic else lattice_of(self.marked(self.model))

    def marked(self, box: Model) -> Model:
        """So that `multivalued` is true of the box under the part's rows."""
        return self.rows.marking(box) if self.rows else box

    @property
    def has_point(self) -> bool:
        return self.given_rows is None or self.value < math.inf

    def admits(self, x: Floats) -> bool:
        """Whether a point of the box meets the rows."""
        return self._admits(self.frame, x)

    def _admits(self, frame: Frame, x: Floats) -> bool:
        return self.given_rows is None or self.given_rows.admit(frame.place(x), frame.box)

    def _value(self, frame: Frame, x: Floats) -> float:
        """A point is charged about what it gains by missing rows. Far out, their rounding alone could make it look best."""
        if not self._admits(frame, x):
            return math.inf
        value, rows = frame.value(x) + self.nonquadratic.value(x), self.given_rows
        if rows is None or frame.box.integer.all():
            return value
        return value + float(_prices(rows, frame.model, x) @ rows.exact_excess(frame.place(x)))

    def offer(self, x: Floats) -> bool:
        """Take a point of the box unless it is worse or breaks a row, and say whether it is better."""
        if (value := self._value(self.frame, x)) == math.inf and self.rows:
            return False
        if self.rows and self.has_point and value < self.bound and self._far_below_bound(x, value):
            return False
        better = value < self.value
        if value <= self.value + 4 * ROUNDOFF * abs(self.value):  # a later point is the more polished one
            self.x, self.value = x, value
        return better

    def _far_below_bound(self, x: Floats, value: float) -> bool:
        """Along nearly dependent rows, a point can gain far more by missing them than it is charged."""
        return self.bound - value > max(self.tolerance() / 2, _FORGIVEN * self.model.magnitude(x))

    def prove(self, bound: float) -> None:
        """Take a bound on the model. An infinite one says that there is no point, whatever the model's error."""
        self.bound = max(
            self.bound, sum_down([bound, -self.error]) if bound < math.inf and self.error else float(bound)
        )

    def prove_exactly(self, bound: float) -> None:
        """Take a bound that has paid for the errors in the model's coefficients."""
        self.bound = max(self.bound, bound - self.frame.expansion.error)

    def bound_from(self, frame: Frame) -> float:
        """The bound, relative to the origin of another frame of the same objective."""
        return sum_down([self.bound, *self.frame.expansion.value, *negated(frame.expansion.value)])

    def recentre(self, x: Floats, *, only_if_better: bool = False) -> bool:
        """Make a feasible point both the origin and the part's point. Returns whether it did."""
        old = self.frame
        placed = old.place(x)
        frame = old if np.array_equal(placed, old.origin) else old.moved(placed)
        if only_if_better and not math.fsum([*frame.expansion.value, *negated(old.expansion.value)]) < self.value:
            return False
        self._enter(frame, np.zeros(len(x)), self.bound_from(frame))
        return True

    def confine(self, lower: Floats, upper: Floats) -> None:
        """Cut the ranges down to these steps from the origin, which hold an optimum and the part's point."""
        box, origin = self.frame.box, self.frame.origin
        with np.errstate(invalid="ignore"):
            margin = 4 * ROUNDOFF * (abs(origin) + np.maximum(-lower, upper)) * ~box.integer
        margin = np.nan_to_num(margin, posinf=0)
        box = box._replace(lower=box.clip(origin + lower - margin), upper=box.clip(origin + upper + margin))
        frame = self.frame.within(box)
        self._enter(frame, self.x if self.has_point else frame.model.clip(self.x), self.bound)

    @property
    def size(self) -> float:
        return lesser_size([*self.frame.expansion.value, self.value], self.frame.objective.constant)

    @property
    def absolute_gap(self) -> float:
        return 0.0 if self.bound >= self.value else self.value - self.bound

    @property
    def closed(self) -> bool:
        return self.absolute_gap == 0 or (self.bound > -math.inf and self.absolute_gap <= self.tolerance())

    @property
    def proven(self) -> bool:
        """Whether the gap's own share is met, even if the value has rounded."""
        if not self.has_point:
            return self.bound == math.inf
        return self.bound > -math.inf and self.absolute_gap + 2 * ROUNDOFF * abs(self.value) <= self.share()

    @property
    def noise(self) -> float:
        """What rounding hides from the methods near the part's point. Recentring there leaves only that of any rows."""
        if self._noise[0] != self.value or (not self.value and self.x.any()):
            noise = _NOISE * (self.model.magnitude(self.x) + self.nonquadratic.magnitude(self.x))
            if (rows := self.given_rows) and self.has_point:
                size = abs(self.frame.place(self.x)) * ~self.model.integer
                noise += _OVERCHARGE * float(_prices(rows, self.model, self.x) @ rows.room_at(size))
            self._noise = self.value, noise
        return self._noise[1]

    @cached_property
    def resolution(self) -> float:
        """What rounding hides from the methods where the terms at the part's point vanish."""
        return _RESOLUTION * median_coefficient(self.model, self.nonquadratic)

    def round_up_bound(self) -> None:
        """Raise the bound to the lattice, if there is one."""
        if self.absolute_gap and self.lattice.step:
            self.prove(self.lattice.round_up(self.bound - self.error))

    def prove_interval_bound(self) -> None:
        """Give the part a finite bound, if it has none and its box is finite."""
        if self.bound == -math.inf and in_range(self.model).all():
            self.prove(interval_bound(self.model) + self.nonquadratic.interval_bound(self.model))


def _prices(rows: LinearRows, model: Model, x: Floats) -> Floats:
    """A rough guess, on the high side, of what a unit of each row is worth to its continuous variables."""
    continuous = ~model.integer
    pulls, squares = rows.sizes @ (abs(model.gradient(x)) * continuous), rows.squares @ continuous
    return _OVERCHARGE * np.divide(pulls, squares, out=np.zeros(rows.m), where=squares > 0)

"""A message moves cost from a pair's table to a unit's states, which changes no labelling's total.

So for any messages, the minima of all units and pairs add up to a bound. It leaves out every row but the groups'.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.evaluation.compensated import sum_down
from boxhull.solver.bounds.labels._kernels import ascend, minima
from boxhull.solver.bounds.labels.pairwise import Pairwise
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.tables.labels import allowed_states
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, owners, starts

_PASSES = 4
"""Over the units, in one iterate. Tuned on `rows-labels`."""


class LabelBound(Bound):
    def __init__(self, root: Root, box: Model, warm: tuple[Floats] | None) -> None:
        assert isinstance(root.prepared, Pairwise)
        self.form, self.box, self.control = (form := root.prepared), box, root.control
        self.owner = owners(form.start)
        allowed = allowed_states(box, self.owner, form.variable, form.value)
        self.start, self.alive = (
            starts(allowed)[form.start],
            (np.arange(len(allowed)) - form.start[self.owner])[allowed],
        )
        self.costs = form.value * (box.linear + box.diagonal)[form.variable]
        self.messages = np.zeros(form.message_at[-1]) if warm is None else warm[0].astype(float)

    @staticmethod
    def suits(root: Root) -> bool:
        return isinstance(root.prepared, Pairwise)

    @staticmethod
    def memory(model: Model) -> float:
        return cost.footprint(model)

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        form, count = self.form, np.diff(self.start)
        entries = float(count[owners(form.arc_start)] @ (count[form.other] + 4))
        self.bound = math.inf
        while count.all():
            self.control.check("messages")
            ascend(form, self.costs, self.start, self.alive, self.messages, _PASSES)
            terms, self.excess = minima(form, self.costs, self.start, self.alive, self.messages)
            self.sizes = float(abs(terms).sum())
            self.bound = sum_down([float(terms.sum()), -64 * ROUNDOFF * self.sizes])
            yield Iterate(self.bound, self.bound, cost.MESSAGES + cost.MESSAGE_ENTRY * (_PASSES / 2 + 2) * entries)
        yield Iterate(self.bound, self.bound, cost.MESSAGES)

    def conclude(self) -> float:
        return self.bound

    def _best(self) -> Ints:
        """Each unit's state of least excess."""
        return np.lexsort((self.excess, self.owner))[self.form.start[:-1]]

    def points(self) -> list[Floats]:
        x, best = np.zeros(self.box.n), self._best()
        x[self.form.variable[best]] = self.form.value[best]
        return [x]

    def scores(self) -> Floats:
        """The best label of the unit that has the most at stake with undecided ones, for each label that it has left."""
        box, form, count = self.box, self.form, np.diff(self.start)
        stake = np.bincount(
            self.owner, (box.abs_neighbour_sum(box.free.astype(float)) * box.free)[form.variable] * form.value
        )
        rank = np.lexsort((np.where(form.value == 1, self.excess, np.inf), self.owner))[form.start[:-1]]
        scores = np.zeros(box.n)
        scores[form.variable[rank]] = (stake + 1e-200) / count**2
        return scores

    def tightened(self, cutoff: float) -> Model:
        form, upper = self.form, self.box.upper.copy()
        degree = float(np.diff(form.arc_start).max())
        dead = self.excess > (cutoff - self.bound + 4 * ROUNDOFF * (degree + 2) * self.sizes) * (1 + 1e-9)
        upper[form.variable[dead & (form.value == 1)]] = 0
        return self.box._replace(upper=upper)

    def warm(self) -> tuple[Floats]:
        """Any messages will do, so few digits are kept."""
        with np.errstate(over="ignore"):
            return (np.nan_to_num(self.messages.astype(np.float32), posinf=0, neginf=0),)

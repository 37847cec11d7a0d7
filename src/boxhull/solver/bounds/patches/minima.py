"""The sum of the patches' minima, within one box."""

from __future__ import annotations

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.evaluation.compensated import sum_down
from boxhull.solver.bounds.patches.cover import Cover
from boxhull.solver.tables.contraction import Contraction
from boxhull.solver.tables.contraction_plan import ContractionPlan
from boxhull.solver.tables.cut_form import unit_for
from boxhull.support.arrays import ROUNDOFF, Floats, aligned_zeros, starts

_BITS = 22
"""Of the largest weight on the grid. A copy may have one more, and entries then mostly fit 32 bits."""


class Minima:
    """A *copy* is an edge within one patch, and a *split* gives each copy a weight.

    A cut's weight is the sum of its weights in the patches, and of what the split leaves over on the edges that it cuts.
    So for any split, the patches' minima and the negative leftovers add up to a bound.
    """

    def __init__(self, cover: Cover, box: Model, control: Control) -> None:
        self.cover, patches = cover, cover.patches
        self.edge = np.concatenate([np.zeros(0, np.int64), *(patch.edges for patch in patches)])
        """By copy."""
        self._start = starts(np.array([len(patch.edges) for patch in patches], np.int64)).tolist()
        self._unit = unit_for(float(abs(cover.weights).max(initial=0)), _BITS)
        # A fixed variable becomes the apex. If it is on the other side, its edges are cut unless their other ends are too.
        fixed, other_side = np.r_[~box.free, True], np.r_[box.lower > cover.form.model.lower, False]
        self._flipped = np.not_equal(*other_side[cover.ends[self.edge]].T)
        plans = []
        for nodes, tree, *_ in patches:
            control.check("patches")
            ends = np.where(fixed[nodes[tree.ends]], tree.n - 1, tree.ends)
            plans.append(ContractionPlan(tree._replace(ends=ends), np.full(tree.leaves, 2 << _BITS)))
        memory = aligned_zeros(int(max((plan.memory for plan in plans), default=0)), np.uint8)
        self._runs = [Contraction(plan, control, "patches", memory=memory) for plan in plans]
        self.effort = sum(cost.PATCH_PASS + float(plan.efforts.sum()) for plan in plans)
        """Of one call of `at`."""

    def at(self, split: Floats) -> tuple[float, Floats]:
        """The bound on the model; and for each copy, 1 if its patch's minimum cuts it, which is a supergradient."""
        whole = np.clip(np.rint(split / self._unit), -(2 << _BITS), 2 << _BITS).astype(np.int64)
        signed, cut = np.where(self._flipped, -whole, whole), np.empty(len(whole), bool)
        least = int(whole[self._flipped].sum())
        for run, first, last in zip(self._runs, self._start, self._start[1:], strict=False):
            least += run.minimum(signed[first:last])
            sides = run.labels()[run.plan.whole.ends]
            cut[first:last] = sides[:, 0] != sides[:, 1]
        form, weights = self.cover.form, self.cover.weights
        leftover = float(np.minimum(weights - self._unit * np.bincount(self.edge, whole, len(weights)), 0).sum())
        rounding = ROUNDOFF * (64 * abs(leftover) + 2 * abs(self._unit * least))
        bound = sum_down([form.constant, self._unit * least, leftover, -rounding, -form.error])
        return bound, (cut ^ self._flipped).astype(float)

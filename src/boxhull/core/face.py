"""Taking the fixed variables out of a box, with the rounding that this makes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rounding import rounding_weights, value_error
from boxhull.support.arrays import Floats, Ints


class Face(NamedTuple):
    """A model without its fixed variables."""

    keep: Ints
    model: Model
    offset: float
    """What the fixed variables' own terms add."""
    error: float
    """A bound, over the box, on the rounding in `offset` and in the linear terms that took in fixed neighbours."""
    absorbed: Floats
    """What the linear terms add to `error`, for each variable of the box."""

    @staticmethod
    def of(box: Model) -> Face:
        keep = np.flatnonzero(box.free)
        if len(keep) == box.n:
            return Face(keep, box, 0.0, 0.0, np.zeros(box.n))
        held, absorbed = np.where(box.free, 0, box.lower), _absorption_errors(box)
        error = float(absorbed.sum()) + value_error(box, held)
        return Face(keep, box.restrict(keep, held), box.value(held), error, absorbed)


def _absorption_errors(box: Model) -> Floats:
    """For each variable, the most effect of the rounding made when its linear term takes in its fixed neighbours."""
    held = box.abs_neighbour_sum(np.where(box.free, 0, box.max_abs))
    sizes = np.where(box.free & (held > 0), held + abs(box.linear), 0) * box.max_abs
    return rounding_weights(box) * sizes

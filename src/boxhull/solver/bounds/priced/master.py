"""The search for prices: Kelley's cutting planes in a trust region. Any prices give a bound, so this need only be good."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.solver.simplex import Simplex
from boxhull.support.arrays import Floats, Ints

# Tuned on `rows-budgets` and `rows-families`.
_WIDER, _WIDER_ALONE, _NARROWER = 2.0, 4.0, 0.7
"""Factors on the region: after a step to its edge that gains, with several prices and with one; and after one that loses."""


class Master:
    """Each point x gives the plane value(x) + y'(side - Ax), which the priced minimum is nowhere above.

    `least` is 0 for a price that may not be negative, and -inf for that of an equality.
    """

    def __init__(self, centre: Floats, radius: Floats, least: Floats, control: Control) -> None:
        self.centre, self.radius, self.least, self.control = centre, radius, least, control
        self.values, self.slopes = np.zeros(0), np.zeros((0, len(centre)))
        self.weights, self.effort = np.zeros(0), 0.0
        """The mixture of the points that the last proposal rests on."""
        self.at_edge = False

    def add(self, value: float, slope: Floats) -> None:
        self.values, self.slopes = np.append(self.values, value), np.vstack((self.slopes, slope))

    def keep(self, index: Ints) -> None:
        self.values, self.slopes, self.weights = self.values[index], self.slopes[index], self.weights[index]

    def height(self, y: Floats) -> float:
        return float((self.values + self.slopes @ y).min())

    def moved(self, y: Floats, gained: bool) -> None:
        """After the proposal y has been tried."""
        if gained:
            self.centre = y
        if self.at_edge and (gained or len(y) == 1):
            self.radius = self.radius * (_WIDER if len(y) > 1 else _WIDER_ALONE)
        elif not gained and len(y) > 1 and not self.at_edge:
            self.radius = self.radius * _NARROWER

    def propose(self) -> Floats:
        """The prices in the region at which the lowest plane is highest."""
        low = np.maximum((self.least - self.centre) / self.radius, -1)
        values, slopes = self.values + self.slopes @ self.centre, self.slopes * self.radius
        step, self.weights = (self._by_simplex if len(low) > 1 else _on_line)(values - values.min(), slopes, low)
        tilt = self.weights @ slopes
        pressed = np.where(tilt > 0, step > 0.999, (step < -0.999) & (low == -1))
        self.at_edge = bool((pressed & (abs(tilt) > 1e-9 * (self.weights @ abs(slopes)))).any())
        return np.maximum(self.centre + self.radius * step, self.least)

    def _by_simplex(self, values: Floats, slopes: Floats, low: Floats) -> tuple[Floats, Floats]:
        m, scale = len(low), float(abs(slopes[values.argmin()]).max()) or 1.0
        lp = Simplex(np.r_[np.zeros(m), -1.0], np.r_[low, -np.inf], np.r_[np.ones(m), np.inf], precise=True)
        lp.add((sp.csr_array(np.c_[slopes / scale, -np.ones(len(values))]), -values / scale))
        z, weights, effort = lp.solve(self.control)
        self.effort += effort + cost.LP_ITERATE
        return z[:m], weights / weights.sum() if weights.any() else 1.0 * (np.arange(len(values)) == values.argmin())


def _on_line(values: Floats, slopes: Floats, low: Floats) -> tuple[Floats, Floats]:
    """The top is at an end, or at the lowest crossing of a rising line with a falling one."""
    slope, weights = slopes[:, 0], np.zeros(len(values))
    for end, sign in ((1.0, 1), (float(low[0]), -1)):
        if sign * slope[lowest := (values + slope * end).argmin()] >= 0:
            weights[lowest] = 1
            return np.array([end]), weights
    up, down = np.flatnonzero(slope > 0), np.flatnonzero(slope < 0)
    steps = (values[down] - values[up, None]) / (slope[up, None] - slope[down])
    i, j = np.unravel_index((values[up, None] + slope[up, None] * steps).argmin(), steps.shape)
    weights[[up[i], down[j]]] = np.array([-slope[down[j]], slope[up[i]]]) / (slope[up[i]] - slope[down[j]])
    return np.clip([steps[i, j]], low, 1), weights

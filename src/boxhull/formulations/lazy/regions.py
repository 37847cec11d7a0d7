"""Solving again in only a region of the graph, by Lagrangian relaxation of the rest.

The cones with a node outside the region keep their multipliers, and go into the cost. Solving what is left gives new
multipliers for the others. Together they are multipliers for the whole, so `certificate` proves their bound as it
would any. That bound is the whole's value if the two points agree where they meet, at the region's *rim*.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from boxhull.core.control import Control, Stop
from boxhull.formulations.backend import minimise
from boxhull.formulations.builder import Builder
from boxhull.formulations.certificate import lifted_bound
from boxhull.formulations.conic import Conic
from boxhull.formulations.families.blocks import Blocks, add_blocks
from boxhull.formulations.families.levels import induced
from boxhull.formulations.lift import Lift
from boxhull.result import Status
from boxhull.support.arrays import Bools, Floats, with_narrow_indices

# Tuned on `hierarchy`.
_ATTEMPTS, _WIDENING = 4, 3
"""Solves of a region; and the steps by which it is widened after the first. They double each time."""
_MOVED = 0.03
"""The fraction of the largest move on the rim from which a region is widened there."""


class Relaxation:
    """What a builder holds, solved. `coefficients` are for the lift's quantities."""

    def __init__(self, builder: Builder, lift: Lift, coefficients: Floats, control: Control) -> None:
        self.builder, self.lift, self._coefficients, self._control = builder, lift, coefficients, control
        self._conic = builder.finish()
        self.solution = minimise(self._conic, self._quantities, coefficients, control)

    @property
    def _quantities(self) -> sp.csr_array:
        return self.lift.quantities.to_matrix(self.builder.columns)

    @property
    def cost(self) -> Floats:
        return self._quantities.T @ self._coefficients

    @property
    def point(self) -> Floats:
        """With 0 for the columns that have been added since."""
        assert self.solution.point is not None
        return _padded(self.solution.point, self.builder.columns)

    @property
    def duality_gap(self) -> float:
        return float(self.cost @ self.point) - self.solution.bound

    def extend(self, groups: list[Blocks], region: Bools, tolerance: float) -> bool:
        """Add blocks, and solve the region's components that get any. Raises `Stop` at a limit.

        Returns whether that was as good as solving the whole: whether the duality gap grew by `tolerance` at most.
        """
        allowed, changed = self.duality_gap + tolerance, np.zeros_like(region)
        for group in groups:
            add_blocks(self.builder, group)
            changed[group.cores] = changed[group.others] = True
        self._conic, nodes = self.builder.finish(), self.builder.nodes_of_columns()
        links, y = sp.csr_array(nodes.T @ nodes), slice(1, 1 + len(region))
        region = _widened(region, changed, links, 0)
        for attempt in range(_ATTEMPTS):
            before = self.point[y]
            if not self._solve_within(region, nodes):
                return False
            if self.duality_gap <= allowed:
                return True
            move = abs(self.point[y] - before) * (links @ ~region > 0)
            if not move.any():
                break
            region = _widened(region, move > _MOVED * move.max(), links, _WIDENING << attempt)
        return False

    def _solve_within(self, region: Bools, nodes: sp.csr_array) -> bool:
        """False if Clarabel fails."""
        conic, point, outside = self._conic, self.point, nodes @ ~region > 0
        priced, held = _priced(conic, outside, np.diff(nodes.indptr) == 0)
        rows, columns = conic.rows_of(~priced), np.flatnonzero(~held)
        multipliers = np.where(rows, 0, _padded(self.solution.multipliers, len(rows)))
        cost = (self.cost - conic.matrix.T @ multipliers)[columns]
        found = minimise(conic.part(~priced, columns), sp.eye_array(len(columns), format="csr"), cost, self._control)
        if found.status in (Status.STALLED, Status.INFEASIBLE):
            return False
        if found.status != Status.OPTIMAL:
            raise Stop(found.status)
        # The nodes outside are settled, or nearly, so their products follow the rim.
        across = np.flatnonzero(outside & (nodes @ region > 0))
        error = point[across] - _products(point, nodes[across])
        multipliers[rows], point[columns] = found.multipliers, found.point
        point[across] = _products(point, nodes[across]) + error
        bound = lifted_bound(conic, self._quantities, self._coefficients, multipliers)
        self.solution = found._replace(bound=bound, point=point, multipliers=multipliers)
        return True


def _priced(conic: Conic, outside: Bools, is_own: Bools) -> tuple[Bools, Bools]:
    """The cones that reach outside, and the columns that are left to them. A block's own columns keep its cones together."""
    incidence, is_own = conic.incidence(), np.r_[False, is_own[1:]]
    while True:
        priced = incidence @ outside > 0
        if not (reached := is_own & ~outside & (incidence.T @ priced > 0)).any():
            return priced, outside
        outside = outside | reached


def _widened(region: Bools, seeds: Bools, links: sp.csr_array, steps: int) -> Bools:
    """The region's components that have a seed, once it takes in all within so many steps of one."""
    near = seeds
    for _ in range(steps):
        near = links @ near > 0
    component = connected_components(with_narrow_indices(induced(links, region | near)), directed=False)[1]
    return np.isin(component, component[seeds])


def _products(point: Floats, factors: sp.csr_array) -> Floats:
    """Of the y's in each row."""
    return np.multiply.reduceat(point[1 + factors.indices], factors.indptr[:-1])


def _padded(values: Floats, length: int) -> Floats:
    return np.r_[values, np.zeros(length - len(values))]

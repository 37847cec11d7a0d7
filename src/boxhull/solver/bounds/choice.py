"""The list of bounds."""

from __future__ import annotations

from boxhull.solver.bounds.convex import ConvexBound, ConvexRowBound
from boxhull.solver.bounds.labels.bound import LabelBound
from boxhull.solver.bounds.lifted.bound import LiftedBound
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.linear.rows import RowBound
from boxhull.solver.bounds.patches.bound import PatchBound
from boxhull.solver.bounds.perspective.bound import PerspectiveBound
from boxhull.solver.bounds.priced.bound import PricedBound
from boxhull.solver.bounds.protocol import Bound, Root
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound

BOUNDS: tuple[type[Bound], ...] = (
    PricedBound,
    LabelBound,
    LiftedBound,
    PerspectiveBound,
    ConvexRowBound,
    RowBound,
    ConvexBound,
    PatchBound,
    LinearBound,
    SemidefiniteBound,
)


def bound_for(root: Root) -> type[Bound]:
    """The first that suits. `RowBound` suits every search with rows, and the last every other."""
    return next(bound for bound in BOUNDS if bound.suits(root))

"""The list of bounds."""

from __future__ import annotations

from boxhull.solver.bounds.convex import ConvexBound
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.protocol import Bound, Root
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound

BOUNDS: tuple[type[Bound], ...] = (ConvexBound, LinearBound, SemidefiniteBound)


def bound_for(root: Root) -> type[Bound]:
    """The first that suits. The last suits every search."""
    return next(bound for bound in BOUNDS if bound.suits(root))

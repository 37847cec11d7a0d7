"""Tiny problems mostly end in presolve or in tables. These patches send them through a search with one bound."""

from boxhull.solver import choice
from boxhull.solver.bounds.linear.bound import LinearBound
from boxhull.solver.bounds.patches.cover import Cover
from boxhull.solver.bounds.semidefinite.bound import SemidefiniteBound
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch import search
from boxhull.solver.methods.branch.contest import Contest
from boxhull.solver.methods.branch.method import BranchAndBound
from tests.solver.rows import test_bounds

BOX_BOUNDS = ["linear", "semidefinite", "patches", "convex box"]
ROW_BOUNDS = ["lp", "tables", "convex", "messages", "lifted", "lifted", "perspective"]


def force(bound, patch):
    """Where the bound does not suit, the search has its usual one."""
    if bound in ROW_BOUNDS:
        patch.setattr("boxhull.structure.rows._ALL_BITS", 0)
        patch.setattr("boxhull.structure.rows._LOCAL_BITS", 4)
        test_bounds.force(bound, patch)
        return
    patch.setattr(Heuristics, "work", lambda self, total: None)
    patch.setattr(search, "_FINISHING", 0)
    patch.setattr(choice, "_FIRST_ENUMERATION", 0)
    patch.setattr(choice, "MOST_RACED", 0)
    race, usual = choice._race, search.bound_for

    def by_patches(part, plan):
        if part.model.multivalued.any() or not part.model.degree.any():
            return race(part, plan)
        return Contest([BranchAndBound(prepared=Cover(part.model))])

    if bound == "patches":
        patch.setattr(choice, "_race", by_patches)
        patch.setattr(search, "_MOST_ITERATES", 1)  # or it would take seconds where it cannot close a node
        for name in ("_ROOT_STEPS", "_NODE_STEPS"):
            patch.setattr(f"boxhull.solver.bounds.patches.bound.{name}", 15)
    elif kind := {"linear": LinearBound, "semidefinite": SemidefiniteBound}.get(bound):
        patch.setattr(search, "bound_for", lambda root: usual(root) if root.convexity or root.rows else kind)


def record_bounds(names, patch):
    """Add the name of each bound that a search is given to a set."""
    usual = search.bound_for

    def recorded(root):
        names.add((bound := usual(root)).__name__)
        return bound

    patch.setattr(search, "bound_for", recorded)

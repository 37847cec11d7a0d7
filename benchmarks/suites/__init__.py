"""The study's tables, by the names that mark their places in docs/benchmarks.md."""

import boxhull as bh
from benchmarks import instances
from benchmarks.suites import branch, cells, effort, elimination, overheads, relaxations, users

TABLES = {
    "fits": users.fits,
    "dense-convex": users.dense_convex,
    "convex-integers": users.convex_integers,
    "stable": elimination.stable,
    "cells-small": cells.cells_small,
    "narrow-public": elimination.narrow_public,
    "wide-public": branch.wide_public,
    "multilinear": elimination.multilinear,
    "boxqp": branch.boxqp,
    "profiles": branch.profiles,
    "qplib": elimination.qplib,
    "cutest": cells.cutest,
    "anytime": branch.anytime,
    "socp": elimination.socp,
    "growth": elimination.growth,
    "cells-large": cells.cells_large,
    "scaling": cells.scaling,
    "table-entry": elimination.table_entry,
    "cost-model": effort.cost_model,
    "workers": branch.workers,
    "relaxations": relaxations.relaxations,
    "level-3": relaxations.level_3,
    "lp-cones": branch.lp_cones,
    "strengthen": relaxations.strengthen,
    "reading": overheads.reading,
    "stopping": overheads.stopping,
    "start-up": overheads.start_up,
}


def warm_up() -> None:
    """Load every kernel, so that no timing includes that. HiGHS must not run here, before the forks."""
    for name in ("band 60 17 none", "tree 20 1 stable", "smooth 60 30 all", "band 50 49 half", "band 120 7 all"):
        bh.solve(instances.load(name), "branch" if "120" in name else "auto", threads=1, time_limit=1)
    bh.solve(bh.Problem([[1, 1], [0, 1]], [-1, -1]))
    for name in ("integers 10 free", "assignment 8 2"):
        bh.solve(instances.load(name), threads=1)
    branch.load_cycle_kernel()

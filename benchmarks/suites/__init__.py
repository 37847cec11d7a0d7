"""The study's tables, by the names that mark their places in docs/benchmarks.md."""

import boxhull as bh
from benchmarks import instances
from benchmarks.suites import exact, narrow, plumbing, relaxations, users, wide

TABLES = {
    "fits": users.fits,
    "dense-convex": users.dense_convex,
    "convex-integers": users.convex_integers,
    "stable": exact.stable,
    "cells-small": narrow.cells_small,
    "narrow-public": exact.narrow_public,
    "wide-public": wide.wide_public,
    "multilinear": narrow.multilinear,
    "boxqp": wide.boxqp,
    "profiles": wide.profiles,
    "qplib": exact.qplib,
    "cutest": narrow.cutest,
    "anytime": wide.anytime,
    "socp": exact.socp,
    "growth": exact.growth,
    "cells-large": narrow.cells_large,
    "scaling": narrow.scaling,
    "table-entry": exact.table_entry,
    "workers": wide.workers,
    "relaxations": relaxations.relaxations,
    "level-3": relaxations.level_3,
    "lp-cones": wide.lp_cones,
    "strengthen": relaxations.strengthen,
    "reading": plumbing.reading,
    "stopping": plumbing.stopping,
    "start-up": exact.start_up,
}


def warm_up() -> None:
    """Load every kernel, so that no timing includes that. HiGHS must not run here, before the forks."""
    for name in ("band 60 17 none", "tree 20 1 stable", "smooth 60 30 all", "band 50 49 half", "band 120 7 all"):
        bh.solve(instances.load(name), "branch" if "120" in name else "auto", threads=1, time_limit=1)
    bh.solve(bh.Problem([[1, 1], [0, 1]], [-1, -1]))
    for name in ("integers 10 free", "assignment 8 2"):
        bh.solve(instances.load(name), threads=1)
    wide.load_cycle_kernel()

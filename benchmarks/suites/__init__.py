"""The study's tables, by the names that mark their places in docs/benchmarks.md."""

import boxhull as bh
from benchmarks import instances
from benchmarks.suites import exact

TABLES = {
    "stable": exact.stable,
    "narrow-public": exact.narrow_public,
    "socp": exact.socp,
    "growth": exact.growth,
    "table-entry": exact.table_entry,
    "qplib": exact.qplib,
    "start-up": exact.start_up,
}


def warm_up() -> None:
    """Load every kernel, so that no timing includes that."""
    for name in ("band 60 17 none", "tree 20 1 stable"):
        bh.solve(instances.load(name), threads=1)

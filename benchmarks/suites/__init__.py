"""The tables by name. The manual has a marked place for each of the study's, and constants name those that they were tuned on."""

from functools import partial

from benchmarks.suites import (
    branch,
    cells,
    effort,
    elimination,
    hierarchy,
    limits,
    overheads,
    public,
    qubo,
    relaxations,
    rows,
    translation,
    users,
)

STUDY = {
    "public": public.summary,
    "profiles": public.profiles,
    "qubo-losses": partial(public.losses, sets=public.QUBOS),
    "rows-losses": partial(public.losses, sets=public.ROWS),
    "mittelmann": qubo.mittelmann,
    "stable": elimination.stable,
    "cells-small": cells.cells_small,
    "cells-large": cells.cells_large,
    "scaling": cells.scaling,
    "socp": elimination.socp,
    "rows-budgets": rows.budgets,
    "rows-families": rows.families,
    "fits": users.fits,
    "dense-convex": users.dense_convex,
    "convex-integers": users.convex_integers,
    "relaxations": relaxations.relaxations,
    "hierarchy": hierarchy.hierarchy,
    "lazy": hierarchy.lazy,
    "strengthen": relaxations.strengthen,
    "growth": limits.growth,
    "stopping": limits.stopping,
    "workers": branch.workers,
    "reading": overheads.reading,
    "cvxpy": translation.cvxpy,
    "start-up": overheads.start_up,
}

_FILES = {
    "boxqp": public.BOXES["BoxQP"],
    "cutest": public.BOXES["CUTEst, bounds only"],
    "biqmac": public.QUBOS["Biq Mac"],
    "tori": public.QUBOS["Gset and DIMACS tori"],
    "chimera": public.QUBOS["Chimera, Pegasus, Zephyr"],
    "narrow-public": public.QUBOS["Max-cut on real networks"],
    "wide-public": ["maxcut/t[23]g*", "maxcut/pm1s*", "qubo/*.sparse"],
    "rows-dense": ["rows/*/*"],
    "rows-graphpart": public.ROWS["Max-k-cut"],
    "rows-labels": public.ROWS["Labelling"],
    "rows-small": public.ROWS["GLOBALLib and CUTEr"],
}
TUNING = {name: partial(public.each_file, patterns=patterns) for name, patterns in _FILES.items()} | {
    "recheck": qubo.recheck,
    "anytime": branch.anytime,
    "table-entry": elimination.table_entry,
    "cost-model": effort.cost_model,
}
TABLES = STUDY | TUNING

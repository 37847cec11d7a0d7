"""Draw problems as users write them, check each result against the exact oracle, and shrink what fails."""

import argparse
import gc
import os
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads

from boxhull.solver.warm_up import warm_up
from boxhull.support.jit import eagerly
from tests.stress import trial
from tests.stress.kinds import KINDS
from tests.stress.shrink import shrink

_STATUSES = ("optimal", "infeasible", "unbounded", "interrupted", "time_limit", "stalled", "refused", "failed")


def _parser():
    parser = argparse.ArgumentParser("python -m tests.stress", description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=1000, help="problems to draw, one for each seed (default: 1000)")
    add("--first", type=int, default=0, help="the first seed (default: 0)")
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND", help=f"of: {', '.join(KINDS)}")
    add("--jobs", type=int, default=1, help="processes (default: 1)")
    add("--patience", type=float, default=60, help="seconds after which a solve hangs; 0 is never (default: 60)")
    add("--shrink", type=int, default=1, help="failures to shrink, for each check that fails (default: 1)")
    add("--show", nargs="+", choices=_STATUSES, default=[], metavar="STATUS", help="list these draws too, as stalled")
    return parser


@cache
def _load_kernels():
    """Or compiling one would pass for a hang."""
    list(warm_up())
    gc.freeze()  # Numba's many objects would slow every collection


def _run(patience, case):
    if patience:
        _load_kernels()
    with eagerly():
        return trial.run(KINDS[case[0]](case[1]), patience)


def _trials(cases, jobs, patience):
    if jobs == 1:
        yield from map(partial(_run, patience), cases)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(partial(_run, patience), cases, chunksize=50)


def _summarise(counts, remarks):
    print(f"\n{'':15}", *(f"{status:>11}" for status in _STATUSES))
    for kind, statuses in (counts | {"all": sum(counts.values(), Counter())}).items():
        print(f"{kind:15}", *(f"{statuses[status]:11,}" for status in _STATUSES))
    print("", *(f"{times:9,}  {remark}" for remark, times in sorted(remarks.items())), sep="\n")


def _print_shrunk(kind, seed, failure, patience):
    most = 5 if failure == "hang" else 1000
    small = shrink(KINDS[kind](seed), lambda draw: trial.run(draw, patience).failure == failure, most)
    print(f"\n# {kind} {seed}, {failure}: {trial.run(small, patience).details}\n{small!r},", flush=True)


def main(arguments=None):
    options = _parser().parse_args(arguments)
    seeds = range(options.first, options.first + options.count)
    cases = [(options.kinds[seed % len(options.kinds)], seed) for seed in seeds]
    counts, remarks, failures = defaultdict(Counter), Counter(), defaultdict(list)
    for (kind, seed), outcome in zip(cases, _trials(cases, options.jobs, options.patience), strict=True):
        counts[kind][outcome.status] += 1
        remarks.update(outcome.remarks)
        if outcome.failure:
            failures[outcome.failure].append((kind, seed))
        if outcome.failure or outcome.status in options.show:
            draw = KINDS[kind](seed)
            print(
                f"{kind} {seed} {outcome.status}: {outcome.failure} {outcome.details} |",
                draw.options,
                draw.bound,
                flush=True,
            )
    _summarise(counts, remarks)
    for failure, found in failures.items():
        for kind, seed in found[: options.shrink]:
            _print_shrunk(kind, seed, failure, options.patience)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())

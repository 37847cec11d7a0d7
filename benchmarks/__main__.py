"""Run the study, or some of its tables. Measurements are kept, so a second call resumes."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads

import argparse
import logging
import sys
from pathlib import Path

from benchmarks import report
from benchmarks.runner import Runner
from benchmarks.suites import STUDY, TABLES, TUNING
from boxhull.solver.warm_up import warm_up


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    tables = f"by default those of the manual: {', '.join(STUDY)}. For tuning there are also: {', '.join(TUNING)}"
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=tables)
    parser.add_argument("--quick", action="store_true", help="fewer instances and shorter limits: a few minutes in all")
    parser.add_argument("--no-peers", action="store_true", help="time Boxhull alone")
    parser.add_argument("--redo-ours", action="store_true", help="time Boxhull again, and keep the peers' times")
    parser.add_argument("--publish", action="store_true", help="redraw the tables and figures in docs/")
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results", help="where runs are kept")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    if arguments.publish and (arguments.quick or arguments.no_peers):
        parser.error("only a full run can be published")
    logging.getLogger("boxhull").setLevel(logging.ERROR)
    arguments.results.mkdir(parents=True, exist_ok=True)
    runner = Runner(arguments.results / "runs.jsonl", arguments.quick, arguments.redo_ours, not arguments.no_peers)
    list(warm_up())  # so that no timing includes loading a kernel
    for name in arguments.tables or STUDY:
        text = TABLES[name](runner)
        print(f"\n## {name}\n\n{text}", flush=True)
        if arguments.publish and name in STUDY:
            report.publish(name, text, arguments.results)
    for fault in dict.fromkeys(runner.faults):
        print(f"WRONG: {fault}", file=sys.stderr)
    return int(any(fault.startswith("boxhull") for fault in runner.faults))


if __name__ == "__main__":
    sys.exit(main())

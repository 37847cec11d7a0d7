"""Write one sample of everything that users store, into the folder that is given.

Run it with a released commit's package on the path, once for each format version. The files are never written again.
"""

import dataclasses
import pickle
import subprocess
import sys
from pathlib import Path

import boxhull as bh
from boxhull.functions import Exp


def problem():
    """With every kind of content. Its row holds at the optimum of the rest."""
    return bh.Problem(
        [[0, 0, -1, 0], [0, 2, 0, 0], [0, 0, -1, 0.5], [0, 0, 0, 0]], [-3, -1, 0.25, 1], [0, -1, 0, -2], [2, 1, 1, 3], 7,
        integrality=[0, 0, 1, 1], names=["heat", "flow", "on", "shift"], terms={(1, 2, 3): 0.5},
        functions={0: Exp(weight=2, scale=0.5)}, constraints=bh.Constraints([[1, 1, 2, 0]], -4, 9, ["budget"]),
    )  # fmt: skip


def problem_for(format):
    """What a file of that format can hold of it."""
    return problem().replace(functions=None, **({} if format == "pip" else {"terms": None}))


def main(folder):
    whole = problem()
    result = dataclasses.replace(bh.solve(whole.replace(constraints=None)), problem=whole)  # format 1 solves no rows
    (folder / "problem.pickle").write_bytes(pickle.dumps(whole))
    (folder / "result.pickle").write_bytes(pickle.dumps(result))
    for format in ("lp", "mps", "pip", "qplib"):
        bh.write(problem_for(format), folder / f"problem.{format}")
    bh.write(problem_for("lp").replace(constraints=None), box := folder / "box.lp")
    for format in ("json", "csv", "sol"):
        subprocess.run([sys.executable, "-m", "boxhull", "solve", box, "-o", folder / f"solution.{format}"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

import json

import numpy as np
import pytest

import boxhull as bh
from boxhull.formats.solutions.reader import read_solution
from tests.command import EXAMPLE, run

OPTIMUM = 387.4833333


def started(file, problem=EXAMPLE):
    code, out, err = run("solve", problem, "--start", file, "--time-limit", "0", "--json")
    return (json.loads(out) if code < 2 else None), err


def test_scip_leaves_out_zeros(tmp_path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(EXAMPLE))
    model.optimize()
    model.writeBestSol(str(tmp_path / "a.sol"))
    assert "campaign34" not in (tmp_path / "a.sol").read_text()
    answer, notes = started(tmp_path / "a.sol")
    assert (answer["objective"], answer["x"]["campaign34"], notes) == (pytest.approx(OPTIMUM), 0, "")


@pytest.mark.parametrize("name", ["a.mst", "a.sol", "a.json"])
def test_gurobi(tmp_path, name):
    model = pytest.importorskip("gurobipy").read(str(EXAMPLE))
    model.Params.OutputFlag = 0
    model.optimize()
    model.write(str(tmp_path / name))
    answer, notes = started(tmp_path / name)
    assert answer["objective"] == pytest.approx(OPTIMUM)
    assert ("no value for price1" in notes) == (name == "a.mst")


@pytest.mark.parametrize("name", ["a.mst", "a.sol"])
def test_cplex(tmp_path, name):
    model = pytest.importorskip("cplex").Cplex(str(EXAMPLE))
    model.parameters.optimalitytarget.set(3)
    model.solve()
    (model.MIP_starts if name == "a.mst" else model.solution).write(str(tmp_path / name))
    assert started(tmp_path / name)[0]["objective"] == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("style", [0, 4])
def test_highs_dense_and_sparse(tmp_path, style):
    import highspy

    bh.write(bh.Problem(np.zeros((3, 3)), [-1, 1, -2], [-1, 0, -1], 3), tmp_path / "a.lp")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "a.lp"))
    highs.run()
    highs.writeSolution(str(tmp_path / "a.sol"), style)
    assert list(started(tmp_path / "a.sol", tmp_path / "a.lp")[0]["x"].values()) == [3, 0, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("other 1", "none of the problem's variables"),
        ("objective value: 3\nother 1 (obj:0)", "none of the problem's variables"),
        ("solution status: infeasible\nno solution available", "expected a solution"),
        ("<CPLEXSolution><variable name=", "expected a solution"),
        ('{"SolutionInfo": {}}', "expected a solution"),
        ("campaign12 5", "campaign12 the value 5"),
        ("campaign12 nan", "nan"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, text, cause):
    (tmp_path / "a.sol").write_text(text)
    answer, err = started(tmp_path / "a.sol")
    assert answer is None and cause in err


def test_a_misspelt_name_is_noted(tmp_path):
    (tmp_path / "a.sol").write_text("campaign12 1\ncampain23 1")
    assert "no variable campain23" in started(tmp_path / "a.sol")[1]


def test_a_name_may_start_like_a_comment(tmp_path):
    (tmp_path / "a.sol").write_text("# Objective value = 3\n#note\n# 5\n#1 0.5\nx 2\n")
    assert read_solution(str(tmp_path / "a.sol")).by_name == {"#1": 0.5, "x": 2}

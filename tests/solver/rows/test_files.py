"""Other projects' files with linear rows reach SCIP's answer."""

import contextlib

import pyscipopt
import pytest

import boxhull as bh
from tests.instances import FOLDER, needs_instances
from tests.rows_oracle import assert_feasible, sign_of


def has_rows(path):
    with contextlib.suppress(bh.InputError):
        return bh.read(path).constraints is not None
    return False


FILES = [path for path in sorted(FOLDER.glob("formats/*/*")) if has_rows(path)]


def by_scip(problem, folder):
    """From our copy of the file, since SCIP does not read every dialect. The readers have their own tests."""
    bh.write(problem, folder / "copy.lp")
    (model := pyscipopt.Model()).hideOutput()
    model.readProblem(str(folder / "copy.lp"))
    model.setParams({"limits/time": 60, "limits/gap": 1e-6})
    model.optimize()
    return model


@needs_instances
def test_the_files_are_found():
    assert len(FILES) >= 25


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_scips_answer(path, tmp_path):
    problem = bh.read(path)
    model, result = by_scip(problem, tmp_path), bh.solve(problem, time_limit=60)
    assert result.status == model.getStatus().replace("gaplimit", "optimal")
    if result.status == "optimal":
        value = model.getObjVal()
        assert_feasible(problem, result.x)
        assert result.objective == pytest.approx(value, rel=1.1e-4, abs=2e-6)
        assert sign_of(problem) * (result.bound - value) <= 1e-5 * abs(value) + 2e-6

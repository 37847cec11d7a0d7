"""What users stored with a released version opens, whole. `stored/write.py` made the files."""

import pickle
from pathlib import Path

import pytest

import boxhull as bh
from boxhull.formats.solutions.reader import read_solution
from tests.command import run
from tests.formats.helpers import assert_same
from tests.stored import write

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"


def unpickled(name):
    return pickle.loads((FORMAT_1 / f"{name}.pickle").read_bytes())


def assert_whole(problem):
    assert_same(problem, write.problem())
    assert dict(problem.functions) == dict(write.problem().functions)
    assert isinstance(problem.constraints, bh.Constraints) and problem.constraints.names == ("budget",)


def test_a_pickled_problem_has_its_rows_terms_and_function():
    assert_whole(problem := unpickled("problem"))
    assert_whole(pickle.loads(pickle.dumps(problem)))
    assert bh.solve(problem.replace(constraints=None)).x.tolist() == [2, 0.5, 1, -2]


def test_a_pickled_result_has_its_answer_and_its_problem():
    result = unpickled("result")
    assert_whole(result.problem)
    assert result.status is bh.Status.OPTIMAL and result.method == "elimination"
    assert result.to_dict()["x"] == {"heat": 2, "flow": 0.5, "on": 1, "shift": -2}
    assert result.violation == result.to_dict()["violation"] == 0 and "optimal" in str(result)
    assert result.bound < result.objective == pytest.approx(result.problem.evaluate(result.x), abs=1e-15)


@pytest.mark.parametrize("format", ["lp", "mps", "pip", "qplib"])
def test_a_written_problem_reads_back(format):
    assert_same(bh.read(FORMAT_1 / f"problem.{format}"), write.problem_for(format))


@pytest.mark.parametrize("format", ["json", "csv", "sol"])
def test_a_solution_file_is_a_starting_point(format):
    path = FORMAT_1 / f"solution.{format}"
    assert read_solution(str(path)).by_name == {"heat": 2, "flow": 0.25, "on": 1, "shift": -2}
    assert "objective  -4.875" in run("solve", FORMAT_1 / "box.lp", "--start", path, "--time-limit", "0").out


def test_a_stored_bound_that_misses_by_rounding_is_met():
    stored = unpickled("result-rounded-bound")
    assert stored.to_dict()["x"] == {"k": 2, "y": 1} and stored.problem.evaluate(stored.x) == stored.objective == 6
    assert bh.solve(stored.problem).to_dict()["x"] == {"k": 3, "y": 1}

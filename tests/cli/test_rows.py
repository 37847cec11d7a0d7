"""The command on problems with linear rows."""

import json
import math

import pytest

import boxhull as bh
from boxhull.cli.display import describe
from tests.command import run
from tests.row_problems import KINDS

SUBSET = "max\n a + 2 b + 3 c + 5 d + [ 4 b*c ] / 2\nst\n load: 3 a + 5 b + 7 c + 9 d = 12\nbinary\n a b c d\nend\n"


@pytest.fixture
def subset(tmp_path):
    (path := tmp_path / "subset.lp").write_text(SUBSET)
    return path


@pytest.mark.parametrize("format", ["lp", "mps", "qplib"])
def test_files_against_the_oracle(tmp_path, format):
    for kind in ("mixed", "ranges", "labels", "infeasible"):
        case = KINDS[kind](2)
        bh.write(case.problem, path := tmp_path / f"a.{format}")
        code, out, _ = run("solve", path, "--json")
        optimum = case.optimum()
        assert code == 0
        assert json.loads(out)["objective"] == (None if optimum is None else pytest.approx(float(optimum), 1e-4))


def test_the_printed_answer(subset):
    code, out, _ = run("solve", subset)
    assert code == 0 and "objective  7\n" in out and "violation  0\n" in out and "b = 1\nc = 1" in out


def test_an_objective_that_is_a_row_beside_other_rows(tmp_path):
    text = "min\n t\nst\n goal: t + [ x*y ] >= 0\n sum: x + y {} <= 1\nbounds\n t free\nend\n"
    (path := tmp_path / "a.lp").write_text(text.format(""))
    assert json.loads(run("solve", path, "--json").out)["objective"] == pytest.approx(-0.25, 1e-4)
    path.write_text(text.format("- t"))
    code, _, err = run("solve", path)
    assert code == 2 and "goal" in err and "also in another row" in err


@pytest.mark.parametrize("name", ["a.sol", "a.csv", "a.json"])
def test_a_stop_without_a_point(subset, tmp_path, name):
    code, out, _ = run("solve", subset, "--time-limit", 0, "-o", tmp_path / name, "--plot", tmp_path / "a.svg")
    assert code == 1 and "objective  -inf" in out and "No point" in out and (tmp_path / "a.svg").exists()
    code, _, err = run("solve", subset, "--start", tmp_path / name)
    assert code == 2 and "a value for none" in err
    answer = json.loads(run("solve", subset, "--time-limit", 0, "--json").out)
    assert (answer["x"], answer["objective"], answer["gap"]) == (None, None, None) and answer["bound"] >= 7


def test_the_live_line_without_a_point():
    assert describe(bh.Progress(1, "branch", None, math.inf, 3, math.inf)) == "1.0 s  branch  no point yet  bound 3"


@pytest.mark.parametrize(
    ("text", "limit", "code", "said"),
    [
        ("a 1\nb 0\nc 0\nd 1", 0, 1, "objective  6"),
        ("a 1\nb 1\nc 0\nd 1", 99, 2, "start breaks the row load"),
        ("a 1", 99, 0, "objective  7"),
        ("a 0", 0, 1, "it is not used"),
        ("a 1\nb 1", 99, 2, "no values of c"),
        ("a 4", 99, 2, "gives a the value 4"),
    ],
)
def test_a_start_is_completed_to_meet_the_rows(subset, tmp_path, text, limit, code, said):
    (tmp_path / "a.sol").write_text(text)
    ran = run("solve", subset, "--start", tmp_path / "a.sol", "--time-limit", limit)
    assert ran.code == code and said in ran.out + ran.err

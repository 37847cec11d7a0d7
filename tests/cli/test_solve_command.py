import json
import subprocess
import sys

import pytest

import boxhull as bh
from boxhull.cli.common import parse_size
from boxhull.cli.display import Display
from tests.command import EXAMPLE, run


def test_solve_prints_one_json_object():
    code, out, _ = run("solve", EXAMPLE, "--json")
    answer, problem = json.loads(out), bh.read(EXAMPLE)
    assert code == 0
    assert set(answer) == {"status", "objective", "bound", "gap", "method", "seconds", "violation", "x"}
    assert answer["objective"] == problem.evaluate([answer["x"][name] for name in problem.names])


@pytest.mark.parametrize(
    ("name", "line"), [("a.sol", "price2 7.75"), ("a.CSV", "price2,7.75"), ("a.json", '"price2": 7.75')]
)
def test_solution_files(tmp_path, name, line):
    assert run("solve", EXAMPLE, "-o", tmp_path / name).code == 0
    assert line in (tmp_path / name).read_text()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_stopping_short_is_exit_code_1():
    code, out, _ = run("solve", EXAMPLE, "--time-limit", "0", "--json")
    assert (code, json.loads(out)["status"]) == (1, "time_limit")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.lp"], "missing.lp"),
        ([EXAMPLE, "--gap", "-1"], "gap"),
        ([EXAMPLE, "--method", "magic"], "magic"),
        ([EXAMPLE, "--memory-limit", "lots"], "500MB"),
        ([EXAMPLE, "-o", "no/such/folder.sol"], "cannot be written"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(arguments, cause):
    code, out, err = run("solve", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_sizes():
    assert [parse_size(text) for text in ("1000", "1.5 kB", "2GiB", "4g", "1e9")] == [1000, 1500, 2**31, 4e9, 1e9]


def test_analyze():
    assert "In the class" in run("analyze", EXAMPLE).out
    assert json.loads(run("analyze", EXAMPLE, "--json").out)["width"] == 2


def test_progress_goes_to_stderr_on_long_work_only(capsys):
    with Display() as display:
        for seconds in (0.1, 2, 3):
            display(bh.Progress(seconds, "elimination", 0.5, 1, 0, 1))
    out, err = capsys.readouterr()
    assert (out, err.count("elimination 50%")) == ("", 1)


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "boxhull", "--help"], capture_output=True, text=True
    )
    assert done.returncode == 0 and "solve" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("name", ["a.sol", "a.csv", "a.json"])
def test_a_solution_file_is_a_starting_point(tmp_path, name):
    run("solve", EXAMPLE, "-o", tmp_path / name)
    again = json.loads(run("solve", EXAMPLE, "--start", tmp_path / name, "--time-limit", "0", "--json").out)
    assert again["objective"] == pytest.approx(bh.solve(bh.read(EXAMPLE)).objective)


def test_generate_feeds_solve():
    text = run("generate", "ncvxbqp3", "100").out
    answer = json.loads(run("solve", "-", "--json", "--gap", "1e-9", stdin=text.encode()).out)
    assert answer["objective"] == pytest.approx(-670848.71735, rel=1e-9)
    assert run("generate", "grid", "4", "--width", "9").code == 2

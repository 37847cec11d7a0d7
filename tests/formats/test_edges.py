import pytest

import boxhull as bh
from tests.formats.helpers import read_text


def test_max_cut():
    problem = read_text("# a triangle\n3 3\n1 2 1\n2 3 2\n1 3 -0.5\n", "g.mc")
    assert (problem.sense, problem.evaluate([0, 1, 0]), problem.evaluate([1, 0, 0])) == ("max", 3, 0.5)


def test_an_off_diagonal_qubo_line_counts_twice(caplog):
    problem = read_text("2 3\n1 1 1\n2 2 1\n1 2 -1.5\n", "g.txt")
    assert (problem.sense, problem.evaluate([1, 1])) == ("min", -1)
    assert "read as a QUBO" in caplog.text


def test_flags_replace_the_guess(caplog):
    problem = read_text("2 1\n1 2 3\n", "g.txt", format="qubo", sense="max")
    assert (problem.sense, problem.evaluate([1, 1])) == ("max", 6)
    assert "read as" not in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 2\n1 2 1\n", "line 2: .*stops after 1"),
        ("2 1\n1 2 1\n1 2 1\n", "line 3: .*more"),
        ("2 1\n0 2 1\n", 'line 2: node "0" is out of range'),
        ("2 1\n1 2 nan\n", "line 2: .*not a finite"),
        ("1000000000000 0\n", "line 1: .*limit"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(bh.InputError, match=cause):
        read_text(text, "g.mc")

import math

import pytest

import boxhull as bh
from tests.formats.helpers import read_text


def objective(text):
    return read_text(f"Minimize\n obj: {text}\nBounds\n x <= 1\n y <= 1\nEnd\n")


@pytest.mark.parametrize("square", ["x^2", "x ^2", "x ^ 2", "x * x", "x*x", "x\n^\n2", "x^2.0"])
def test_spellings_of_a_square_and_a_minus_before_the_bracket(square):
    assert bh.solve(objective(f"x + y - [ 2 {square} + 6 x * y ]/2")).objective == -2


def test_constants_repeats_and_tiny_coefficients_are_kept():
    problem = objective("3 + 1e-30 x + y - 2 y + [ 4 x * y + 2 y * x ] / 2 - 1")
    assert (problem.constant, problem.c.tolist(), problem.Q[0, 1]) == (2, [1e-30, -1], 1.5)


def test_bounds_and_types():
    problem = read_text(
        "MAXIMIZE\n a + b + c + d + e + f\nsubject to\n r: 2 f <= 1\nBOUNDS\n b free\n -inf <= c <= 4\n d = 2\n"
        "GENERALS\n c\nBinaries\n e\nend"
    )
    assert problem.sense == "max" and problem.constraints is None
    assert problem.lb.tolist() == [0, -math.inf, -math.inf, 2, 0, 0]
    assert problem.ub.tolist() == [math.inf, math.inf, 4, 2, 1, 0.5]
    assert problem.integrality.tolist() == [False, False, True, False, True, False]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("Minimize\n x + y\n", 2, "cut short"),
        ("Minimize\n x +\n nan y\nEnd", 3, "not a finite number"),
        ("Minimize\n x + [ x * y\nEnd", 2, '"]"'),
        ("Minimize\n x\nSubject To\n q: [ x^2 ] <= 1\nEnd", 4, "quadratic rows"),
        ("Minimize\n x\nSemi-continuous\n x\nEnd", 4, "semi-continuous"),
        ("Minimize\n x\nSOS\n s: S1:: x:1\nEnd", 4, "SOS"),
        ("Minimize\n x\nBounds\n x <=\nEnd", 4, "a bound"),
        ("Minimize\n x + y\nBinary\n x\nGens\n y\nEnd", 5, "a heading or a variable"),
        ("Dear reader,\nthis is prose.\n", 1, "Minimize"),
    ],
)
def test_a_fault_is_named_with_its_line(text, line, cause):
    with pytest.raises(bh.InputError, match=f"model.lp, line {line}: .*{cause}"):
        read_text(text)


@pytest.mark.parametrize(
    ("bounds", "expected", "note"),
    [
        ("x <= 3\n x <= 5", (0, 5), "a bound of x is given twice"),
        ("x >= 1\n x = 2", (2, 2), "so that x lies in [2, 2]"),
        ("x free\n x <= 5", (-math.inf, 5), "given twice"),
        ("-2 <= x <= 5\nBinary\n x", (0, 1), "the binaries x have bounds beyond [0, 1]"),
        ("x <= 3\n 1 <= x <= 3", (1, 3), ""),
        ("x = 1\nBinary\n x", (1, 1), ""),
    ],
)
def test_bounds_that_contradict_each_other_get_a_note(bounds, expected, note, caplog):
    problem = read_text(f"Minimize\n x\nBounds\n {bounds}\nEnd")
    assert (problem.lb[0], problem.ub[0]) == expected
    assert note in caplog.text and bool(note) == bool(caplog.text)


def test_any_word_is_a_label_and_lazy_rows_are_rows():
    problem = read_text("min\n net-cost: x\nst\n r-1: x + y <= 1\nLazy Constraints 2\n c[a:b]: x - y >= 0\nEnd")
    assert problem.constraints.names == ("r-1", "c[a:b]")


@pytest.mark.parametrize(
    ("rest", "noted"), [("x + y <= 5\n", True), ("+ x + y <= 5\n", True), ("s: x + y <= 5\n", False), ("", False)]
)
def test_a_range_that_may_be_broken_after_its_first_coefficient_gets_a_note(rest, noted, caplog):
    read_text(f"Minimize\n x + y\nSubject To\n r: 1 <= 2\n {rest}End\n")
    assert ("row r has only numbers" in caplog.text) == noted

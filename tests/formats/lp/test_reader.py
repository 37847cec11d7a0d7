import math
import random

import pytest

import boxhull as bh
from tests.formats.helpers import assert_same, read_text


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
        ("Dear reader,\nthis is prose.\n", 1, "Minimize"),
    ],
)
def test_a_fault_is_named_with_its_line(text, line, cause):
    with pytest.raises(bh.InputError, match=f"model.lp, line {line}: .*{cause}"):
        read_text(text)


@pytest.mark.parametrize("seed", range(30))
def test_runs_taken_in_bulk_mean_what_they_do_one_at_a_time(seed, monkeypatch):
    rng = random.Random(seed)

    def some(usual, rare):
        return "".join(
            rng.choice(rare if rng.random() < 0.03 else usual).format(rng.uniform(0, 9), *rng.sample(range(300), 2))
            for _ in range(300)
        )

    linear = some(
        [" + {} x{}", "\n -{:e} e{}", " - x{1}"], ["+{}x{}", " - - {} x[{}]", " + {}", " + {} x{}é", " + 2 x{1} * y"]
    )
    products = some([" + {} x{} * e{}", " - {} x{}^2", "\n+ x{1} ^ 2"], [" + {} x{} x{}", " + {} x{}^2.0", " + {} x{}"])
    bounds = some(
        [" -{0} <= x{1} <= {0}\n"],
        [" x{1} free\n", " 0 <= x{1} <= 1e30\n", " {0} <= x{1}\n", " 0 <= x{1} <= 1.0D+02\n"],
    )
    text = f"min\n obj: {linear} + [ {products} ] / 2\nBounds\n{bounds}End"
    in_bulk = read_text(text)
    for module in ("algebra", "reader"):
        monkeypatch.setattr(f"boxhull.formats.lp.{module}.BULK_EVERY", 10**9)
    assert_same(in_bulk, read_text(text))

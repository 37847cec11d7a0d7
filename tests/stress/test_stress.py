"""The stress command itself."""

from dataclasses import replace

import numpy as np
import pytest

import boxhull as bh
from tests.stress import trial
from tests.stress.__main__ import main
from tests.stress.draw import INF, Draw
from tests.stress.kinds import KINDS

SOLVE = bh.solve


def test_a_few_draws_of_each_kind_pass(capsys):
    assert main(["--count", str(2 * len(KINDS)), "--patience", "0"]) == 0
    totals = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("all"))
    assert sum(map(int, totals.split()[1:])) == 2 * len(KINDS)


@pytest.mark.parametrize("kind", KINDS)
def test_a_printed_draw_is_the_same_draw(kind):
    draw = KINDS[kind](7)
    again = eval(repr(draw), {"Draw": Draw, "INF": INF})
    assert all(np.array_equal(value, vars(again)[name]) for name, value in vars(draw).items())


@pytest.mark.parametrize(
    ("check", "changes"),
    [
        ("bound", {"x": np.array([0.0, 1]), "objective": -1.0, "bound": -1.0}),
        ("optimal", {"bound": -2.0}),
        ("objective", {"objective": -1.2499999}),
        ("point", {"x": np.array([0.5, 1.0000001])}),
        ("point", {"x": np.array([0.7, 1])}),
        ("violation", {"violation": 1e-9}),
        ("nan", {"bound": np.nan}),
        ("fields", {"status": "stalled"}),
        ("infeasible", {"status": "infeasible", "x": None, "objective": INF, "bound": INF}),
        ("unbounded", {"status": "unbounded", "x": None, "objective": -INF, "bound": -INF}),
    ],
)
def test_a_false_result_is_caught(check, changes, monkeypatch):
    draw = Draw([[1, 0], [0, 0]], [-1, -1], lb=[-INF, 0], rows=[[1, 1]], high=1.6, point=[2, 2])
    assert trial.run(draw).status == "optimal"
    monkeypatch.setattr(bh, "solve", lambda *arguments, **options: replace(SOLVE(*arguments, **options), **changes))
    assert trial.run(draw).failure == check


def test_a_note_on_rounding_excuses_no_more_than_rounding(monkeypatch):
    def solve(problem, **options):
        result = SOLVE(problem, **options)
        x = result.x + np.array([1e-4, 0])
        return replace(result, x=x, objective=problem.evaluate(x), bound=problem.evaluate(x))

    draw = Draw([[0.1 * 0.1, 0.1 * 0.7], [0.1 * 0.7, 0.7 * 0.7]], [-0.2, -1.4], -1e20, 1e20)
    assert trial.run(draw).details.endswith("count as zero")
    monkeypatch.setattr(bh, "solve", solve)
    assert trial.run(draw).details.endswith("by more than rounding")


def test_a_warning_and_a_hang_are_caught(monkeypatch):
    draw = Draw([[1]], [1])
    monkeypatch.setattr(bh, "solve", lambda *_, **__: np.float64(1e300) ** 2)
    assert trial.run(draw).failure.startswith("RuntimeWarning")
    monkeypatch.setattr(bh, "solve", lambda *_, **__: any(False for _ in iter(int, 1)))
    assert trial.run(draw, patience=0.01).failure == "hang"


def test_a_failure_is_shrunk_and_printed(monkeypatch, capsys):
    """This solver overlooks the rows."""
    monkeypatch.setattr(bh, "solve", lambda problem, **options: SOLVE(problem.replace(constraints=None), **options))
    assert main(["--kinds", "assignment", "--count", "1", "--first", "2", "--patience", "0"]) == 1
    small = eval(capsys.readouterr().out.splitlines()[-1], {"Draw": Draw, "INF": INF})[0]
    assert small.n == 2 < KINDS["assignment"](2).n and len(small.rows) == 1 and not small.matrix.any()
    assert trial.run(small).failure == "point"

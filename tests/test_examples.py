import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "examples"


@pytest.fixture
def printed(capsys, monkeypatch):
    def run(name):
        monkeypatch.syspath_prepend(FOLDER)
        runpy.run_path(FOLDER / name, run_name="__main__")
        return capsys.readouterr().out

    return run


def last_numbers(text):
    return [float(number) for number in re.findall(r"\S+$", text, re.MULTILINE)]


def test_markets(printed):
    text = printed("markets.py")
    assert "In the class" in text and "optimal" in text
    assert 1000 < int(re.search(r"(\d+) of 5000", text)[1]) < 4000


def test_budget(printed):
    text = printed("budget.py")
    mccormick, hull = last_numbers(text[text.index("McCormick") :])
    optimum, spent = (float(re.search(rf"{word} +(\S+)", text)[1]) for word in ("objective", "spend"))
    assert "optimal" in text and 1100 < spent <= 1200
    assert 0 < hull - optimum < (mccormick - optimum) / 10


def test_portfolio(printed):
    text = printed("portfolio.py")
    shortcut, best = last_numbers(text[text.index("volatility") :])
    assert "optimal" in text and len(re.search("holds assets (.*)", text)[1].split()) == 8 and best < shortcut


def test_phase_field(printed):
    text = printed("phase_field.py")
    local, best = last_numbers(text)
    assert "optimal" in text and best < local - 1


def test_cone_cut(printed):
    sdp, cones = printed("cone_cut.py").splitlines()
    assert "-0.0625, allows" in sdp and " 0.0000, cuts" in cones

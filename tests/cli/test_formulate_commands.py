import json

import pytest

from tests.command import EXAMPLE, run


def test_hull_says_what_its_value_is(tmp_path):
    assert "is the optimum" in run("hull", EXAMPLE, "-o", tmp_path / "a.cbf").out
    assert "QR 3" in (tmp_path / "a.cbf").read_text()
    code, out, err = run("hull", EXAMPLE, "-o", "-", "--to", "lp", "--using", "mc+soc", "--level", "2")
    assert code == 0 and out.endswith("End\n") and "a bound" in err
    assert "cannot hold" in run("hull", EXAMPLE, "-o", tmp_path / "a.mps", "--using", "sdp").err
    assert "cbf, lp, mps" in run("hull", EXAMPLE, "-o", tmp_path / "a.txt").err


def test_bound_prints_the_share_of_the_gap_closed():
    rows = json.loads(run("bound", EXAMPLE, "--json").out)["relaxations"]
    closed = {row["name"]: row["gap_closed"] for row in rows}
    assert closed["mc"] == 0 < closed["mc+soc, level 1"] < 1
    assert closed["hull"] == pytest.approx(1, abs=1e-6)
    code, out, _ = run("bound", EXAMPLE, "--using", "soc", "--level", "3", "--using", "hull")
    assert code == 0 and [line.split()[0] for line in out.splitlines()] == ["relaxation", "soc,", "hull", "optimum"]
    assert "too large" in run("bound", EXAMPLE, "--memory-limit", "10kB").out

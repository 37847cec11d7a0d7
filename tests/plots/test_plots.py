import numpy as np
import pytest

import boxhull as bh
from tests.command import EXAMPLE, run


@pytest.mark.parametrize(
    ("command", "name", "mark"), [("solve", "a.png", b"PNG"), ("analyze", "a.svg", b"<svg"), ("bound", "a.pdf", b"PDF")]
)
def test_the_commands_draw(command, name, mark, tmp_path):
    assert run(command, EXAMPLE, "--plot", tmp_path / name).code == 0
    assert mark in (tmp_path / name).read_bytes()[:300]
    assert run(command, EXAMPLE, "--plot", tmp_path / "a.doc")[:2] == (2, "")


def test_class_breaking_edges_are_marked():
    problem = bh.Problem([[1, 1, 1], [0, 1, 0], [0, 0, -1]], names=["$a", "b$^$", "c"])
    figure = bh.plots.graph(problem)
    every, breaking, nodes = figure.axes[0].collections[:3]
    assert (len(every.get_segments()), len(breaking.get_segments())) == (2, 1)
    assert (breaking.get_segments()[0] == nodes.get_offsets()[:2]).all()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_clusters_are_marked_by_whether_they_have_a_hull():
    ax = bh.plots.graph(bh.Problem(np.diag([1, 1, -1, 1, 1, 1, 1, -1, 1]) + np.eye(9, k=1))).axes[0]
    assert [len(drawn.get_segments()) for drawn in ax.collections[-2:]] == [1, 3]
    assert ax.get_legend_handles_labels()[1][-2:] == ["clusters of two or three (1)", "larger clusters, of up to 4 (1)"]


@pytest.mark.parametrize("family", ["grid", "star", "tree"])
def test_large_problems_are_summarised(family):
    left, right = bh.plots.structure(bh.generate(family, 10_000, 8, "half")).axes
    assert len(left.collections[2].get_offsets()) <= 160 and len(right.patches) == 2


@pytest.mark.parametrize("n", [0, 1, 5, 1000])
def test_problems_without_edges(n):
    assert f"{n:,} variables" in bh.plots.structure(bh.Problem(np.eye(n))).axes[0].get_title()


def test_notebooks_get_escaped_html():
    problem = bh.Problem([[1, 1], [0, 1]], names=["<b>", "y"])
    for shown in (bh.solve(problem), bh.analyze(problem)):
        assert "&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    assert "<th>gap closed</th>" in bh.compare(problem, ["mc"])._repr_html_()


SUBSET = bh.Problem(np.eye(4, k=1) - np.eye(4), integrality=1, constraints=([3, 5, 7, 9], 12, 12))


def test_a_comparison_with_rows_has_the_optimum():
    comparison = bh.compare(SUBSET, ["mc", "hull"])
    assert (comparison.best.status, comparison.best.objective) == ("optimal", -2)
    assert all(row.bound < -2 + 1e-6 for row in comparison.rows)
    assert bh.plots.relaxations(comparison).axes[0].get_title() == "Optimum (dashed): -2"
    assert len(bh.plots.structure(SUBSET).axes) == 2


@pytest.mark.parametrize(("side", "limit", "status"), [(12, 0, "time_limit"), (11, 10, "infeasible")])
def test_without_a_point(side, limit, status):
    problem, history = SUBSET.replace(constraints=([3, 5, 7, 9], side, side)), []
    result = bh.solve(problem, time_limit=limit, callback=history.append)
    assert bh.plots.progress(history, result).axes[0].get_title() == f"{status}, no point"
    comparison = bh.compare(problem, ["mc"], time_limit=limit)
    last = str(comparison).splitlines()[-1].strip()
    assert last.startswith("no point") and last.endswith(status) and comparison.rows[0].gap_closed is None
    assert comparison.to_dict()["best"] == {"status": status, "objective": None}
    assert bh.plots.relaxations(comparison).axes[0].get_title() == ""


def test_a_late_first_point_still_sets_the_scale():
    bounds = [-1e6, -9, -8, -7, -6, -5, -4, -3]
    history = [bh.Progress(k, "", None, np.inf if k < 6 else -2, bound, np.inf) for k, bound in enumerate(bounds)]
    low, high = bh.plots.progress(history).axes[0].get_ylim()
    assert -100 < low < -9 and high > -2


def test_a_small_gap_is_not_shown_as_none():
    result = bh.Result(bh.Status.TIME_LIMIT, np.zeros(4), 1, 1 - 2e-5, 2e-5, "branch", 1, SUBSET)
    assert bh.plots.progress([], result).axes[0].get_title() == "time_limit, gap 0.002%"


def test_a_late_first_bound_does_not_hide_the_last_gap():
    history = [bh.Progress(k, "", None, 100, bound, 1) for k, bound in enumerate([900] * 5 + [103, 102, 102, 101])]
    low, high = bh.plots.progress(history).axes[0].get_ylim()
    assert low < 100 and 103 < high < 150

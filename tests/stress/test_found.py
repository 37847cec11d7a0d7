"""What the stress command has found, as it was shrunk."""

import numpy as np
import pytest

import boxhull as bh
from tests.stress import trial
from tests.stress.draw import INF, Draw

LARGEST = np.finfo(float).max


def assert_ends(draw, status, words=""):
    outcome = trial.run(draw)
    assert outcome.status == status and words in outcome.details, outcome


@pytest.mark.parametrize("far", [1e160, 1e200, LARGEST])
def test_bounds_whose_squares_overflow(far):
    a, b = [[1, 0.5], [1, 1.5], [1, 4]], [1.2, 2.9, 7.3]
    for draw in (
        Draw(a, b, -far, far, fit=True),
        Draw(a, b, -far, far, integer=True, fit=True),
        Draw(a, b, -far, far, rows=[[1, 1]], high=-4.6, point=[-3.2, -1.4], fit=True, start=True),
        Draw([[10, 0], [0, 0]], [0, 0], -far, 0, rows=[[-2, 2]], low=-3),
    ):
        assert_ends(draw, "optimal")


@pytest.mark.parametrize(
    "draw",
    [
        Draw([[0.1, 0], [0, -10]], [0, 0], lb=[0, -1e200], ub=[1e200, 0], rows=[[1, 1]], low=-5),
        Draw([[0, 0], [0, 1]], [-1, 0], ub=[1e200, INF]),
        Draw([[1e-100]], [1e100], ub=1e160, fit=True),
        Draw([[2.7, 1.13], [10.79, -0.1]], [-11.6, 0], lb=[1e200, -1e200], ub=INF, fit=True),
        Draw([[5.7, 1.54], [1.54, 11.1]], [0, 0], lb=[0, 1e300], ub=[1, 2e300], stop=1),
    ],
)
def test_such_a_bound_is_refused_where_it_binds(draw):
    assert_ends(draw, "refused", "pass 1e150")


def test_such_a_bound_does_not_hide_a_ray():
    assert_ends(Draw([[0, 0], [0, 0]], [-1, -1], ub=[1e200, INF]), "unbounded")


def test_ctrl_c_while_the_conflict_is_named():
    draw = Draw([[0, 0], [0, 0]], [0, 0], rows=[[1, 1], [0.96, 0.8]], low=1, high=[1, INF])
    assert [trial.run(draw.but(stop=stop)).status for stop in (1, 3)] == ["interrupted", "infeasible"]


def test_a_flat_ray_under_rows_has_its_note():
    q = [[-3.24, -4.14, 7.2], [-4.14, -5.289999999999999, 9.2], [7.2, 9.2, -16]]
    rows = {"rows": [[2.121, 0.528, 0.543], [0, 1.574, 2.497]], "low": [1.432303, -INF], "high": [INF, 9.491]}
    assert_ends(Draw(q, [-37.87336, -45.21596, 97.8408], -INF, INF, sense="max", **rows), "unbounded", "counts as zero")


def test_a_flat_ray_is_found_after_the_point_has_run_along_it():
    root, c = np.array([[0.4, -0.8, 2, -0.3]]), [-10395.64, 20798.63, -51974.45, 7798.97]
    draw = Draw(
        root.T @ root, c, [0, 0, -INF, -INF], [INF, 10001, INF, 10000], rows=[[1, 1, 0, 0]], low=39998, high=40000
    )
    assert_ends(draw, "unbounded")


def test_a_search_that_counts_curvature_as_zero_says_so():
    q = np.pad([[0.002715845, -0.00144452], [-0.00144452, 0.00076832]], (0, 1))
    rows = {"rows": [[0, 1, -1e6], [0, 1, -5e4]], "low": [-INF, 0], "high": [0, INF]}
    outcome = trial.run(Draw(q, [0, 0, 0], ub=[1e6, 1e6, 1], integer=[0, 0, 1], **rows))
    assert not outcome.failure and "count as zero" in outcome.details


@pytest.mark.parametrize(
    "draw",
    [
        Draw(
            [[0.7055999999999999, 2.7132], [2.7132, 10.4329]],
            [-11.23416, -43.19802],
            lb=[-0.5, -1e6],
            ub=1e6,
            rows=[[1, 1]],
            low=5.300000000000001,
            constant=-5.7,
            options={"gap": 1e-6},
        ),
        Draw(
            [[12413570000, 281.874, 12413570000], [281.874, 1.48262e-05, 281.874], [12413570000, 281.874, 12413570000]],
            [39698409483.47626, 901.4332390772122, 39698409483.47626],
            lb=-INF,
            ub=INF,
            rows=[[1, 1, 1], [0.33, -0.6, -4.71]],
            high=[1.51, -2.9021],
            constant=31738728577.158653,
        ),
    ],
    ids=["ranges just short of vast", "mixed units"],
)
def test_a_singular_form_under_rows(draw):
    assert_ends(draw, "optimal")


def test_a_best_subset_with_a_tiny_residual():
    a = np.array([[-7, 3, -55], [150, -24, -51], [51, -44, -45], [-43, 57, 55], [39, 0, 65], [-78, 84, -76]]) * [
        1e-3,
        1e-3,
        1e3,
    ]
    b = [-77000.002598, -71400.004403, -62999.984141, 76999.984305, 91000.010265, -106400.0242]
    switch, eye = np.arange(6) >= 3, np.eye(3)
    draw = Draw(np.pad(a, [(0, 0), (0, 3)]), b, np.where(switch, 0, -INF), np.where(switch, 1, INF), switch, fit=True)
    draw = draw.with_rows(np.c_[eye, -100 * eye], high=0).with_rows(np.c_[eye, 100 * eye], 0).with_rows(switch, high=2)
    assert_ends(draw, "optimal")
    assert np.count_nonzero(bh.solve(draw.problem(), threads=1).x[:3]) == 2


@pytest.mark.parametrize("far", [1e20, 1e30, 1e200])
def test_a_stand_in_for_no_side_does_not_blur_the_other(far):
    """Or a point that misses a row counts as optimal, and an easy fit stalls."""
    box = {"lb": [-1e6, 1e6, -1e6], "ub": [1e6, 1e6, 1000009], "sense": "max"}
    rows = {"rows": [[-3.53, -1.25, -6.5], [0, 2.3, -1.8]], "low": -far, "high": [-11280065.008, 499989.55]}
    assert_ends(Draw(np.zeros((3, 3)), [3.71, -11.14, 3.45], **box, **rows), "infeasible")
    rows = {"rows": [[0, -1, 1], [-1, 1, 0]], "low": 28.5, "high": far}
    assert_ends(Draw(np.diag([1, 0.5, 10]), [537.1, 240.85, 5065], -1e20, 1e20, fit=True, **rows), "optimal")


def test_a_search_pays_no_rounding_on_ranges_just_short_of_vast():
    q = [
        [19.050432999999998, 10.344291, 5.473409, 3.8623209999999997],
        [10.344291, 7.084763000000001, 5.399914000000001, -1.9837790000000004],
        [5.473409, 5.399914000000001, 5.635418, -5.906628],
        [3.8623209999999997, -1.9837790000000004, -5.906628, 13.635010999999999],
    ]
    draw = Draw(
        q, [4.955698054, 12.669788952, 14.078757996, -5.459797868], [2, -INF, -INF, -INF], [3, -4.222, INF, INF]
    )
    draw = draw.with_rows([0, -5.59, -0.12, -1.61], 23.50822).with_rows([1.385, 0, -0.931, 3.355], 0.732043, 0.732043)
    assert_ends(draw.but(integer=[1, 0, 0, 0], constant=-9.44), "optimal", "count as zero")


@pytest.mark.parametrize("rows", [(), [[1, 1, 1]]], ids=["a box", "a row"])
def test_a_search_along_a_flat_direction_of_integers_is_given_up(rows, monkeypatch):
    monkeypatch.setattr("boxhull.solver.methods.branch.method._FIRST_LOOK", 10)
    a, b = [[-97, -0.0033, -97], [560, -0.0007, 560], [-65, -0.0125, -65]], [747637.64847, -4316255.9049, 500995.698749]
    draw = Draw(a, b, [-1e20, -136, -1e20], [1e20, -135, 1e20], integer=True, rows=rows, high=0, fit=True)
    assert_ends(draw, "stalled", "given up")


def test_slopes_that_refinement_has_taken_to_the_least_doubles():
    rows = [[0.333, 0, -3, 0], [0, 0.3, 0, -3], [0.3, 0, 3, 0], [0, 0.333, 0, 3.33], [0, 0, 0.3, 0.3]]
    q, c = np.pad([[4.1e9, -270000], [-270000, 65]], (0, 2)), [-2.46e10, 1620000, 0, 0]
    draw = Draw(q, c, [-10, -10, 0, 0], [10, 10, 1, 1], integer=[0, 0, 1, 1], constant=3.69e10)
    assert_ends(draw.with_rows(rows, [-INF, -INF, 0, 0, -INF], [0, 0, INF, INF, 0.3]), "optimal")


@pytest.mark.parametrize(("start", "words"), [(1e201, "cannot take"), (1e180, "so far out")])
def test_a_start_by_such_bounds_is_refused(start, words):
    with pytest.raises(bh.InputError, match=words):
        bh.solve(bh.Problem([[1]], [-1], -1e200, 1e200), start=[start], time_limit=0)


def test_a_box_that_presolve_takes_past_the_squares_is_refused():
    q, c = [[-5.66, 4.77, 0], [0, -2.96, 6.17], [0, 0, -5.27]], [-7.5922, -7.6794, 18.8382]
    draw = Draw(q, c, [-1e6, -1e160, -1e6], [INF, INF, 1e6]).with_rows([1, 1, 1], -1e160, 4.12)
    assert_ends(draw, "refused")

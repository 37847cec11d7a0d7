from itertools import islice

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.solver.bounds.patches import bound as patches
from boxhull.solver.bounds.patches.bound import PatchBound
from boxhull.solver.bounds.patches.cover import Cover
from boxhull.solver.bounds.patches.minima import Minima
from boxhull.solver.methods.branch.method import RootSearch
from tests.solver.helpers import corner_values, far_two_valued, root_of, two_valued


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_for_any_split(seed):
    """Also one that does not add up, leaves edges out or is far too large; and in any box."""
    rng, model = np.random.default_rng(seed), Model.of(two_valued(seed, 13, 6))
    cover, size = Cover(model), model.magnitude(model.max_abs)
    list(islice(cover.grow(np.ones(13), 80, np.inf, rng, Control()), 2 + seed))
    assert len(cover.patches) > 1
    for share in (0, 0.3, 0.9):
        fixed, at = rng.random(13) < share, np.where(rng.random(13) < 0.5, model.lower, model.upper)
        box = model._replace(lower=np.where(fixed, at, model.lower), upper=np.where(fixed, at, model.upper))
        minima, optimum = Minima(cover, box, Control()), corner_values(box).min()
        even = (cover.weights / np.maximum(np.bincount(minima.edge, minlength=len(cover.weights)), 1))[minima.edge]
        for noise in (0, 0.1, 1, 1e9):
            split = even + noise * abs(cover.weights).mean() * rng.normal(size=len(even))
            assert minima.at(split)[0] <= optimum + 1e-15 * size


@pytest.mark.parametrize("seed", range(6))
def test_one_patch_that_has_everything_is_exact(seed):
    model = Model.of(two_valued(seed, 12, 12))
    box = model._replace(lower=np.r_[model.upper[:2], model.lower[2:]], upper=np.r_[model.upper[:-2], model.lower[-2:]])
    cover = Cover(model)
    next(cover.grow(np.ones(12), 1e6, np.inf, np.random.default_rng(0), Control()))
    minima = Minima(cover, box, Control())
    bound = minima.at(cover.weights[minima.edge])[0]
    assert bound == pytest.approx(corner_values(box).min(), abs=1e-5 * model.magnitude(model.max_abs))


def test_the_steps_close_most_of_the_gap_on_a_grid(monkeypatch):
    monkeypatch.setattr(patches, "_FIRST_ENTRIES", 3e3)
    monkeypatch.setattr(patches, "_ROOT_STEPS", 90)
    model = Model.of(problem := bh.generate("grid", 225, 15, "none"))
    relaxation = PatchBound(root_of(model)._replace(prepared=Cover(model)), model, None)
    bound = next(iterate.bound for iterate in relaxation.iterates(lambda: np.inf) if iterate.estimate is not None)
    optimum = bh.solve(problem, "elimination").objective
    assert len(relaxation.cover.patches) > 4 and 1.03 * optimum < bound <= optimum


@pytest.mark.parametrize("seed", range(6))
def test_a_search_on_small_patches_that_finds_no_points(seed, monkeypatch):
    monkeypatch.setattr(patches, "_FIRST_ENTRIES", 40)
    monkeypatch.setattr(patches, "_MOST_ENTRIES", 40)
    monkeypatch.setattr(patches, "_ROOT_STEPS", 15)
    monkeypatch.setattr(patches, "_NODE_STEPS", 15)
    monkeypatch.setattr("boxhull.solver.methods.branch.search._FINISHING", 0)
    monkeypatch.setattr("boxhull.solver.methods.branch.search._MOST_ITERATES", 0)
    monkeypatch.setattr(Part, "offer", lambda self, x: False)
    model = Model.of(two_valued(seed, 11, 9))
    values = corner_values(model)
    worse = np.where(values > values.min() + 1e-6, values, np.inf).argmin()
    part = Part.of(model, np.where(worse >> np.arange(11) & 1, model.upper, model.lower), 1e-9)
    search = RootSearch(part, Control(bh.options.Options(threads=1)), prepared=Cover(model))
    assert search.advance(np.inf) and search.nodes > 2
    assert (
        part.bound == pytest.approx(values.min(), abs=1e-4 * abs(values).max()) and part.bound <= values.min() + 1e-12
    )


def test_the_bound_pays_for_the_rounding_of_the_cut_form():
    for seed in range(8):
        problem, optimum = far_two_valued(seed)
        cover = Cover(model := Model.of(problem))
        next(cover.grow(np.ones(model.n), 1e6, np.inf, np.random.default_rng(0), Control()))
        minima = Minima(cover, model, Control())
        assert minima.at(cover.weights[minima.edge])[0] <= optimum

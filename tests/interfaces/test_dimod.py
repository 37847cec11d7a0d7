import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

import boxhull as bh
from boxhull.interfaces.dimod import BoxhullSampler


@dimod.testing.load_sampler_bqm_tests(BoxhullSampler)
class TestConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(BoxhullSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_ground_states(vartype):
    for seed in range(20):
        bqm = dimod.generators.gnp_random_bqm(["z", 3, ("a", 1), *"bcdefg"], 0.5, vartype, random_state=seed)
        bqm.add_variable("idle")
        found = BoxhullSampler().sample(bqm)
        assert found.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
        assert found.info["status"] == "optimal" and set(found.first.sample.values()) <= bqm.vartype.value


def test_mirrored_keys_add_up():
    assert (
        BoxhullSampler().sample_qubo({("a", "a"): 1, ("b", "b"): 1, ("a", "b"): -2, ("b", "a"): -1}).first.energy == -1
    )


def test_unknown_keywords_only_warn():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert BoxhullSampler().sample_ising({"a": 1}, {}, num_reads=10).first.energy == -1


def test_large_fractional_weights_are_still_proven():
    found = BoxhullSampler().sample(dimod.BQM({0: 1e9 + 0.1, 1: 1e9 + 0.2}, {(0, 1): -3e9 - 0.1}, 0, "BINARY"))
    assert (found.first.sample, found.info["status"]) == ({0: 1, 1: 1}, "optimal")


def test_a_quadratic_model_with_integers():
    a, b = dimod.Integer("a", upper_bound=7), dimod.Integer("b", upper_bound=3)
    found = BoxhullSampler().sample(a * b - 2 * a - b * b, seed=None, gap=None, time_limit=None)
    assert (found.first.energy, found.first.sample, found.info["status"]) == (-14, {"a": 7, "b": 0}, "optimal")
    found = BoxhullSampler().sample(dimod.Real("r", upper_bound=0.5) * -3 + dimod.Integer("k") * 2 + 1)
    assert (found.first.energy, found.first.sample) == (-0.5, {"r": 0.5, "k": 0})
    big = dimod.Integer("big", upper_bound=10**12)
    assert BoxhullSampler().sample(-big).first.sample == {"big": 10**12}


def test_constrained_models_against_dimods_enumeration():
    for seed in range(25):
        rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
        x = [*dimod.Spins("st"), dimod.Binary(0), *(dimod.Integer(k, lower_bound=-2, upper_bound=3) for k in "jk")]
        cqm.set_objective(
            sum(rng.normal() * u * v for u in x[1:] for v in x[1:]) + sum(rng.normal() * u for u in x[1:])
        )
        for k in (0, *rng.integers(5, size=2)):
            cqm.add_constraint(rng.normal() * x[k] + 0.5, rng.choice(["<=", ">="]), rng.normal())
        found, best = BoxhullSampler().sample_cqm(cqm), dimod.ExactCQMSolver().sample_cqm(cqm)
        energies = best.record.energy[best.record.is_feasible]
        assert found.record.energy.tolist() == pytest.approx(sorted(energies)[:1]) and found.record.is_feasible.all()
        assert found.info["status"] == ("optimal" if len(energies) else "infeasible")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_polynomials_against_dimods_enumeration(vartype):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        terms = {tuple(rng.choice(7, rng.integers(5), replace=False).tolist()): rng.normal() for _ in range(9)}
        polynomial = dimod.BinaryPolynomial(terms, vartype)
        found, best = BoxhullSampler().sample_poly(polynomial), dimod.ExactPolySolver().sample_poly(polynomial)
        assert (found.first.energy, found.info["status"]) == (pytest.approx(best.first.energy), "optimal")
    assert BoxhullSampler().sample_hubo({"abc": -2, "a": 1}).first.energy == -1


def test_what_is_refused_is_named():
    a, b = dimod.Binaries("ab")
    for arguments, cause in (
        ({"data": a * b <= 0}, "limit is not linear"),
        ({"data": a <= 0, "weight": 3}, "limit is soft"),
    ):
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.add_constraint(**arguments, label="limit")
        with pytest.raises(bh.InputError, match=cause):
            BoxhullSampler().sample_cqm(cqm)
    with pytest.raises(bh.InputError, match="got dict"):
        BoxhullSampler().sample({("a", "b"): 1})


def test_initial_states_give_the_start():
    bqm, states = dimod.BQM({"a": 0, "b": 0}, {"ab": -1}, 0, "SPIN"), ([[1, 0], [0, 0]], "ba")
    assert BoxhullSampler().sample(bqm, initial_states=states, time_limit=0).first.sample == {"a": -1, "b": -1}
    with pytest.raises(bh.InputError, match="initial_states"):
        BoxhullSampler().sample(bqm, initial_states={"a": 1})


def test_a_spin_is_never_left_between_its_values():
    bqm = dimod.BQM({"a": 0, "b": 0, "idle": 0}, {"ab": 1}, 0, "SPIN")
    found = BoxhullSampler().sample(bqm, start=[0, 0, 0], time_limit=0)
    assert set(found.first.sample.values()) <= {-1, 1}


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (dimod.BinaryPolynomial({(10**20, 1, 2): -1}, "BINARY"), "label 100000000000000000000 is too large"),
        (dimod.BinaryPolynomial({(0, 1, 2): 10**400}, "BINARY"), "too large for a double"),
        (dimod.BQM({0: 10**400}, {}, 0, "BINARY", dtype=object), "too large for a double"),
    ],
)
def test_huge_numbers_are_named(model, cause):
    with pytest.raises(bh.InputError, match=cause):
        BoxhullSampler().sample(model)

import unittest

import dimod
import dimod.testing
import pytest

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

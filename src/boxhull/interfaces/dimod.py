"""A dimod sampler that returns a proven ground state."""

from __future__ import annotations

from typing import Any

import numpy as np

from boxhull.errors import InputError
from boxhull.inputs.labels import point
from boxhull.interfaces._call import Call, starts_near
from boxhull.interfaces._dimod import Cases, Translation, translate
from boxhull.interfaces._dimod import dimod as _dimod
from boxhull.options import KEYWORDS
from boxhull.support.arrays import Floats
from boxhull.support.checks import vector

__all__ = ["BoxhullSampler"]

_GAP = 1e-12
_DIMODS_ROOM, _ROW_TOLERANCE = 1e-8, 1e-9
"""By how much dimod lets a constraint be missed; and the fraction of its terms by which `solve` may miss it."""


class BoxhullSampler(_dimod.Sampler, _dimod.PolySampler):
    """A sampler that returns one proven ground state.

    Its methods take `initial_states` and the keywords of `boxhull.solve`. Here `gap` is 1e-12 by default, which leaves
    room for rounding alone. dimod's `sample_ising`, `sample_qubo`, `sample_hising` and `sample_hubo` work too.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that the methods take."""
        return {name: [] for name in (*KEYWORDS, "initial_states")}

    @property
    def properties(self) -> dict[str, Any]:
        """Empty, though dimod requires it."""
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        """One sample, or none if no feasible one was found. The set's `info` holds the status, bound, gap, method and seconds.

        The model may be binary quadratic, quadratic, discrete, a polynomial, or constrained by linear rows.
        """
        parameters = self.remove_unknown_kwargs(**parameters)
        states, call = parameters.pop("initial_states", None), Call(parameters)
        call.options.setdefault("gap", _GAP)
        translation = translate(bqm)
        if "start" in call.options:
            labels = translation.labels
            start = point(call.options["start"], tuple(labels), len(labels), "start")
            call.options["start"] = translation.point(vector(start, len(labels), "start"))
        result = call.solve(translation.problem, _guess(translation, states))
        info = {name: getattr(result, name) for name in ("status", "bound", "gap", "method", "seconds")}
        points = [] if result.x is None else [translation.sample(result.x)]
        return _sample_set(bqm, translation, points, info | {"status": result.status.value})

    def sample_poly(self, polynomial: Any, **parameters: Any) -> Any:
        """`sample`, for a `BinaryPolynomial`."""
        return self.sample(polynomial, **parameters)

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """`sample`, for a `ConstrainedQuadraticModel`."""
        return self.sample(cqm, **parameters)

    def sample_dqm(self, dqm: Any, **parameters: Any) -> Any:
        """`sample`, for a `DiscreteQuadraticModel`."""
        return self.sample(dqm, **parameters)


def _guess(translation: Translation | Cases, states: Any) -> Floats | None:
    """The best of the feasible states. A 0 for a spin is -1, and the nearest binary to -1 is 0, so they may be of either type."""
    problem, spin = translation.problem, translation.spin
    if states is None:
        return translation.point(spin.astype(float))
    values, labels = _dimod.as_samples(states)
    if set(labels) != set(translation.labels) or not len(values):
        raise InputError("initial_states must have a sample, with a value for each variable of the model and no other")
    place = {label: k for k, label in enumerate(labels)}
    samples = values[:, [place[label] for label in translation.labels]].astype(float)
    points = map(translation.point, np.where(spin & (samples == 0), -1, samples))
    return min(starts_near(problem, points), key=problem.evaluate, default=None)


def _sample_set(model: Any, translation: Translation | Cases, points: list[Floats], info: dict[str, Any]) -> Any:
    problem, labels = translation.problem, translation.labels
    values = np.reshape(points, (len(points), len(labels)))
    if isinstance(model, _dimod.BinaryQuadraticModel | _dimod.BinaryPolynomial):
        samples = values.astype(np.int8), labels
        return _dimod.SampleSet.from_samples(samples, model.vartype, model.energies(samples), info=info)
    if isinstance(model, _dimod.DiscreteQuadraticModel):
        cases = values.astype(np.int64), labels
        return _dimod.SampleSet.from_samples(cases, "DISCRETE", model.energies(cases), info=info)
    whole = (problem.integrality | translation.spin).all()
    samples = values.astype(np.int64 if whole else float), labels
    if isinstance(model, _dimod.ConstrainedQuadraticModel):
        room = _DIMODS_ROOM  # which is less than the rounding of a row with large terms
        if problem.constraints is not None and points:
            room += _ROW_TOLERANCE * (abs(problem.constraints.A) @ np.maximum(abs(values[0]), 1)).max()
        return _dimod.SampleSet.from_samples_cqm(samples, model, atol=room, info=info)
    return _dimod.SampleSet.from_samples(samples, "INTEGER" if whole else "REAL", model.energies(samples), info=info)

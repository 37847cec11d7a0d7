"""A dimod sampler that returns a proven ground state."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.options import KEYWORDS
from boxhull.problem import Problem
from boxhull.solver.solve import solve
from boxhull.support.optional import require

_dimod = require("dimod", "dimod")
__all__ = ["BoxhullSampler"]


class BoxhullSampler(_dimod.Sampler):  # type: ignore[name-defined]
    """Takes binary and spin models, and the keywords of `solve`. Here `gap` is 1e-12 by default, which is room for rounding."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in KEYWORDS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        """One sample. The set's `info` holds the status, bound, gap, method and seconds."""
        options, labels = (
            {"gap": 1e-12, "start": np.ones(bqm.num_variables), **self.remove_unknown_kwargs(**parameters)},
            list(bqm.variables),
        )
        linear, (i, j, weight), offset = bqm.to_numpy_vectors(labels)
        q = sp.coo_array((weight.astype(float), (i, j)), shape=(len(labels),) * 2)
        # Without squares, a spin is two-valued on [-1, 1]: from a start at the ends, `solve` visits only ends.
        low = -1 if bqm.vartype is _dimod.SPIN else 0
        result = solve(Problem(q, linear.astype(float), low, 1, float(offset), names=labels), **options)
        assert result.x is not None
        info = {name: getattr(result, name) for name in ("status", "bound", "gap", "method", "seconds")}
        sample = result.x.astype(np.int8)
        return _dimod.SampleSet.from_samples_bqm(
            (sample[None], labels), bqm, info=info | {"status": result.status.value}
        )

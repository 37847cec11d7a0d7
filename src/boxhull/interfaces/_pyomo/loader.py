"""A result's values and multipliers, by the model's own variables and constraints."""

from __future__ import annotations

import logging
from functools import cached_property
from typing import Any

from boxhull.interfaces._pyomo.multipliers import multipliers
from boxhull.interfaces._pyomo.translation import Translation, suffixes
from boxhull.result import Result
from boxhull.support.arrays import Floats
from boxhull.support.optional import require

_loading, _util = (require(f"pyomo.contrib.solver.common.{name}", "pyomo") for name in ("solution_loader", "util"))
_ComponentMap = require("pyomo.common.collections", "pyomo").ComponentMap
_Base: Any = getattr(_loading, "SolutionLoader", None) or _loading.SolutionLoaderBase  # its name in 6.10.0


class Loader(_Base):
    def __init__(self, model: Any, translation: Translation, result: Result) -> None:
        self._pyomo_model, self._translation, self._result = model, translation, result

    def get_number_of_solutions(self) -> int:
        return int(self._result.x is not None)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        if self._result.x is None:
            raise _util.NoSolutionError
        return _by_component(self._translation.variables, self._result.x, vars_to_load)

    get_primals = get_vars  # its name in 6.10.0

    def get_duals(self, cons_to_load: Any = None) -> Any:
        """The objective's rates of change with the constraints' sides, with integers held. Empty without an optimum."""
        if self._result.status != "optimal":
            return {}
        return dict(_by_component(self._translation.constraints, self._multipliers[0], cons_to_load).items())

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        if self._result.status != "optimal":
            return _ComponentMap()
        return _by_component(self._translation.variables, self._multipliers[1], vars_to_load)

    def load_import_suffixes(self) -> None:
        given = {"dual": self.get_duals, "rc": self.get_reduced_costs}
        for suffix in suffixes(self._pyomo_model):
            if suffix.import_enabled():
                suffix.clear()  # of what an earlier solve left
                if suffix.local_name in given:
                    suffix.update(given[suffix.local_name]())

    @cached_property
    def _multipliers(self) -> tuple[Floats, Floats]:
        assert self._result.x is not None
        return multipliers(self._result.problem, self._translation.rows, self._result.x)


def note_unused_suffixes(model: Any) -> None:
    """Of those that ask for something, or that hold hints such as priorities."""
    for suffix in suffixes(model):
        if suffix.import_enabled():
            if suffix.local_name not in ("dual", "rc"):
                logging.getLogger("boxhull").warning("Boxhull has no values for the suffix %s", suffix.name)
        elif suffix.export_enabled() and len(suffix):
            logging.getLogger("boxhull").warning("Boxhull makes no use of the suffix %s", suffix.name)


def _by_component(components: list[Any], values: Floats, wanted: Any) -> Any:
    found = _ComponentMap(zip(components, values.tolist(), strict=True))
    return found if wanted is None else _ComponentMap((one, found[one]) for one in wanted if one in found)

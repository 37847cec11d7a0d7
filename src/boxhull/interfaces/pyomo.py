"""Importing this makes `SolverFactory("boxhull")` work, in Pyomo's classic interface and in its new one."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from boxhull.errors import InputError
from boxhull.interfaces._call import Call
from boxhull.interfaces._pyomo.loader import Loader, note_unused_suffixes
from boxhull.interfaces._pyomo.translation import suffixes, translate
from boxhull.problem import Problem
from boxhull.result import Result
from boxhull.support.optional import require

_base, _config, _factory, _results, _util = (
    require(f"pyomo.contrib.solver.common.{name}", "pyomo") for name in ("base", "config", "factory", "results", "util")
)
_values, _timing = require("pyomo.common.config", "pyomo"), require("pyomo.common.timing", "pyomo")
__all__ = ["BoxhullSolver", "to_problem"]

_ENDINGS = {
    "optimal": "convergenceCriteriaSatisfied",
    "time_limit": "maxTimeLimit",
    "memory_limit": "iterationLimit",
    "stalled": "minStepLength",
    "infeasible": "provenInfeasible",
    "unbounded": "unbounded",
    "interrupted": "interrupted",
}
_ABOUT_FILES = ("keepfiles", "solnfile", "writer_config", "solver_io")
"""Keywords of the classic interface for the files through which other solvers are called."""


def to_problem(model: Any) -> Problem:
    """The model's active objective and linear constraints, over the variables that are not fixed."""
    return translate(model).problem


def _declared() -> Any:
    config = _config.BranchAndBoundConfig()
    for name, domain, default, description in (
        (
            "warmstart",
            _values.Bool,
            False,
            "Start from the point of the box that is nearest to the variables' values, if it is feasible.",
        ),
        ("logfile", _values.Path(), None, "A file for what tee shows."),
    ):
        config.declare(name, _values.ConfigValue(default, domain, description))
    return config


class BoxhullSolver(_base.SolverBase):  # type: ignore[name-defined]
    """The solver that `pyomo.contrib.solver`'s factory makes. The classic factory wraps it."""

    CONFIG = _declared()
    """Pyomo's common options for branch and bound, and `warmstart` and `logfile`."""

    def available(self) -> Any:
        """It always is."""
        return _base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """Boxhull's version."""
        return tuple(map(int, version("boxhull").split(".")[:3]))

    def solve(self, model: Any, **keywords: Any) -> Any:
        """Solve the model, with the keywords of `CONFIG`. Any keyword of `boxhull.solve` may be in `solver_options`."""
        began = datetime.now(UTC)
        try:
            config = self.config(value=keywords, preserve_implicit=True)
        except ValueError as error:
            raise InputError(str(error)) from None
        shared = {
            "time_limit": config.time_limit,
            "threads": config.threads or None,  # 0 is other solvers' word for all cores
            "gap": config.rel_gap,
            "absolute_gap": config.abs_gap,
        }
        call, timer = Call(shared | dict(config.solver_options.items())), config.timer or _timing.HierarchicalTimer()
        if config.working_dir is not None:
            _note_no_files("working_dir")
        _log(config.logfile, "")  # a path that cannot be written should not cost a solve
        with _timed(timer, "translate"):
            translation = translate(model)
        note_unused_suffixes(model)
        values = np.array([variable.value for variable in translation.variables], float) if config.warmstart else None
        with _timed(timer, "solve"):
            result = call.solve(translation.problem, values)
        _log(config.logfile, f"{result}\n")
        for stream in config.tee:
            stream.write(f"{result}\n")
            stream.flush()

        answer = _answer(result)
        answer.solution_loader = Loader(model, translation, result)
        answer.solver_name, answer.solver_version, answer.solver_config = "boxhull", self.version(), config
        answer.timing_info.start_timestamp, answer.timing_info.timer = began, timer
        if config.raise_exception_on_nonoptimal_result and result.status != "optimal":
            raise _util.NoOptimalSolutionError
        if config.load_solutions:
            if result.x is not None:
                answer.solution_loader.load_vars()
            answer.solution_loader.load_import_suffixes()
        return answer


class _ClassicSolver(_base.LegacySolverWrapper, BoxhullSolver):  # type: ignore[name-defined]
    """Pyomo's own wrapper lacks some classic keywords, and keeps one call's keywords for the next."""

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, *arguments: Any, **keywords: Any) -> Any:
        wrapped = list(inspect.signature(_base.LegacySolverWrapper.solve).parameters)[2:]
        keywords |= zip(wrapped, arguments, strict=False)
        for name in _ABOUT_FILES:
            if keywords.pop(name, None):
                _note_no_files(name)
        for name in keywords.pop("suffixes", None) or ():
            if not any(suffix.local_name == name and suffix.import_enabled() for suffix in suffixes(model)):
                raise InputError(f"suffixes asks for {name}; declare it on the model, as a Suffix to import")
        own = {name: keywords.pop(name) for name in list(keywords) if name == "logfile" or name not in wrapped}
        if unknown := [name for name in own if name not in self.config]:
            raise InputError(f"Boxhull has no keyword {unknown[0]!r}; the keywords of its solve go in options")
        before = self.config.value()
        try:
            self.config.set_value(before | own)
            return super().solve(model, **keywords)
        finally:
            self.config.reset()
            self.config.set_value(before)


def _answer(result: Result) -> Any:
    answer, found = _results.Results(), "noSolution" if result.x is None else "feasible"
    answer.termination_condition = _results.TerminationCondition[_ENDINGS[result.status]]
    answer.solution_status = _results.SolutionStatus["optimal" if result.status == "optimal" else found]
    answer.incumbent_objective = None if result.x is None else result.objective
    answer.objective_bound, answer.solver_log = result.bound, str(result)
    answer.timing_info.wall_time = result.seconds
    return answer


@contextmanager
def _timed(timer: Any, step: str) -> Iterator[None]:
    timer.start(step)
    try:
        yield
    finally:
        timer.stop(step)


def _log(path: str | None, text: str) -> None:
    try:
        if path is not None:
            Path(path).write_text(text)
    except OSError as error:
        raise InputError(f"the logfile {path} cannot be written: {error.strerror}") from None


def _note_no_files(keyword: str) -> None:
    logging.getLogger("boxhull").warning("%s has no effect, since Boxhull takes the model without any file", keyword)


_register = _factory.SolverFactory.register(
    "boxhull", doc="Global optima of quadratic programs with linear constraints"
)
_register(BoxhullSolver, _ClassicSolver)

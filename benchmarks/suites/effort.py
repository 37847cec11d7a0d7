"""How long a unit of effort takes, for each kind of work that the cost model prices."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from benchmarks import instances
from benchmarks.report import significant, table
from benchmarks.runner import Runner, timed
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.part import Part
from boxhull.options import Options
from boxhull.solver.bounds.choice import bound_for
from boxhull.solver.bounds.protocol import Root
from boxhull.solver.convex.convexity import convexity
from boxhull.solver.heuristics.annealing import Heuristics
from boxhull.solver.methods.branch.method import RootSearch
from boxhull.solver.methods.convex import ConvexIntegers
from boxhull.solver.methods.narrow import cheapest_narrow

Work = tuple[Callable[[], object], Callable[[], float]]
"""The call that is timed, and one that gives its effort afterwards."""


def _part(model: Model) -> Part:
    part = Part.of(model, start_point(model))
    part.tolerance = lambda: 1e-4 * part.size
    return part


def _narrow(model: Model, control: Control) -> Work:
    method = cheapest_narrow(model, None, control, 1e10)
    return lambda: method.run(_part(model), control, math.inf), lambda: method.effort


def _root_bound(model: Model, control: Control) -> Work:
    root = Root(Frame.of(model), control, np.random.default_rng(0))
    iterates, done = islice(bound_for(root)(root, model, None).iterates(lambda: math.inf), 20), []
    return lambda: done.extend(iterates), lambda: sum(iterate.effort for iterate in done)


def _convex_search(model: Model, control: Control) -> Work:
    search = RootSearch(_part(model), control, convexity(model, control))
    return lambda: search.advance(1e8), lambda: search.spent


def _enumeration(model: Model, control: Control) -> Work:
    method, part = ConvexIntegers(convexity(model, control)), _part(model)
    method.run(part, control, 0)
    return lambda: method.enumeration.run(part, control, 1e8), lambda: method.enumeration.spent


def _heuristics(model: Model, control: Control) -> Work:
    heuristics = Heuristics(_part(model), control)
    return lambda: heuristics.work(1e8), lambda: heuristics.spent


KINDS = {
    "Elimination": (_narrow, "band 2000 16 none"),
    "Cells": (_narrow, "grid 400 6 half"),
    "Semidefinite bound": (_root_bound, "band 100 99 half"),
    "Linear bound": (_root_bound, "grid 900 30 none"),
    "Convex bound": (_convex_search, "integers 40 1 uniform"),
    "Enumeration": (_enumeration, "integers 70 free"),
    "Heuristics": (_heuristics, "grid 900 30 none"),
}


def _seconds_and_effort(kind: str) -> list[float]:
    prepare, name = KINDS[kind]
    model, control = Model.of(instances.load(name)), Control(Options(threads=1))
    call, effort = prepare(model, control)
    call()  # every run counts the same effort
    return [timed(lambda: prepare(model, control)[0])[0], effort()]


def cost_model(runner: Runner) -> str:
    rows = []
    for kind, (_, name) in KINDS.items():
        seconds, effort = runner.measure(_seconds_and_effort, kind)
        rows.append([kind, name, f"{significant(1e9 * seconds / effort)} ns"])
    return table(["Work", "Instance", "A unit of effort"], rows)

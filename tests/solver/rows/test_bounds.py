"""Each bound under rows on its own: in whole searches, and node by node when it is cut short."""

import math
from collections import Counter
from fractions import Fraction
from itertools import islice, product

import numpy as np
import pytest

import boxhull as bh
from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows
from boxhull.formulations import clarabel_call
from boxhull.solver import simplex
from boxhull.solver.bounds.choice import bound_for
from boxhull.solver.bounds.labels.pairwise import Pairwise
from boxhull.solver.bounds.lifted import bound as lifted
from boxhull.solver.bounds.lifted.form import Lifting
from boxhull.solver.bounds.linear import rows as linear
from boxhull.solver.bounds.perspective import bound as perspective
from boxhull.solver.bounds.perspective.relaxation import Perspective
from boxhull.solver.bounds.priced import bound as priced
from boxhull.solver.bounds.priced.pricing import Pricing
from boxhull.solver.bounds.protocol import Root
from boxhull.solver.convex.rows import convexity_under_rows
from boxhull.solver.heuristics.rows import RowHeuristics
from boxhull.solver.methods.branch.contest import Contest
from boxhull.solver.methods.branch.method import BranchAndBound, RootSearch
from boxhull.solver.methods.branch.node import split_box
from boxhull.solver.methods.cells.method import CellMethod
from boxhull.solver.row_plan import RowPlan
from boxhull.solver.tables.labels import LabelTables
from boxhull.structure.rows import Groups, Treatment
from tests import rows_oracle
from tests.row_problems import KINDS

ANY = ["nonconvex", "concave", "mixed", "binary", "integer", "ranges", "equalities", "often-infeasible", "ugly"]
LABELS = ["labels", "labels-short-rows", "labels-budgets", "assignment"]
SUITED = {
    "lp": [*ANY, *LABELS, "degenerate", "big-m"],
    "sparse lp": ANY,
    "tables": [*LABELS, "concave", "binary", "integer", "one-budget", "two-budgets", "cardinality"],
    "cells": ["nonconvex", "mixed", "one-budget"],
    "convex": ["definite", "singular", "linear", "convex-integer"],
    "messages": LABELS,
    "lifted": [
        *ANY,
        *LABELS,
        "degenerate",
        "dependent",
        "big-m",
        "cardinality",
        "simplex",
        "knapsack",
        "on-off",
        "offset",
    ],
    "lifted without slacks": [*ANY, "dependent", "knapsack"],
    "perspective": ["on-off", "convex-integer"],
}


def arguments_for(variant, model, rows, control, fit=None):
    """Those of a search that is to use the bound, or `None` if it does not suit the model."""
    if variant == "convex":
        return (convexity := convexity_under_rows(model, rows, control, fit)) and {"convexity": convexity}
    if variant == "perspective":
        convexity, prepared = convexity_under_rows(model, rows, control, fit), Perspective.of(model, rows)
        return {"convexity": convexity, "prepared": prepared} if convexity and prepared else None
    if variant.startswith("lifted"):
        lifting = Lifting.of(model, rows)
        return lifting and {"prepared": lifting._replace(slack=lifting.slack & (variant == "lifted"))}
    if variant == "tables":
        treatment = Treatment.of(model, rows)
        tables = LabelTables.of(model, rows, treatment, None, control, 1, 1e9)
        return {"prepared": Pricing(treatment.priced, tables)} if tables and treatment.priced.any() else None
    if variant == "cells":
        return {"prepared": Pricing(np.ones(rows.m, bool), CellMethod.of(model, None, control))}
    if variant == "messages":
        return (pairwise := Pairwise.of(model, Groups.of(model, rows))) and {"prepared": pairwise}
    return {"prepared": None}


@pytest.fixture
def variant(request, monkeypatch):
    """Short rows are priced too, or these problems would leave few to price."""
    monkeypatch.setattr("boxhull.structure.rows._ALL_BITS", 0)
    monkeypatch.setattr("boxhull.structure.rows._LOCAL_BITS", 4)
    if request.param == "sparse lp":
        monkeypatch.setattr(linear, "_MOST_COMPLETE", 0)
    return request.param


def force(variant, monkeypatch):
    """Searches use this bound alone, and no point but their nodes', so that a wrong cut cannot hide behind a lucky one.

    Returns a count of the searches that it suited.
    """
    used = Counter()

    def race(plan, part):
        arguments = arguments_for(variant, part.model, part.rows, plan.control)
        used[arguments is not None] += 1
        return Contest([BranchAndBound(**arguments or {})])

    monkeypatch.setattr(RowPlan, "cases", lambda plan, part: iter(()))
    monkeypatch.setattr(RowPlan, "race", race)
    monkeypatch.setattr(RowHeuristics, "work", lambda self, total: None)
    return used


@pytest.mark.parametrize("variant", SUITED, indirect=True)
def test_a_search_with_one_bound_finds_the_optimum(variant, monkeypatch):
    used = force(variant, monkeypatch)
    for kind in SUITED[variant]:
        for seed in range(200, 200 + (24 if variant == "cells" else 120) // len(SUITED[variant])):
            case = KINDS[kind](seed)
            try:
                case.assert_solved(bh.solve(case.problem, threads=1, time_limit=60))
            except Exception as error:
                error.add_note(f"in KINDS[{kind!r}]({seed})")
                raise
    assert used[True] > 12


def cut_short(monkeypatch):
    """Two pivots, two iterations of Clarabel, two prices, and two steps of ADMM."""
    call = clarabel_call.call
    monkeypatch.setattr(
        clarabel_call, "call", lambda request, stop: call(request | {"settings": {"max_iter": 2}}, stop)
    )
    for name, value in (("_SLICE", 0), ("_LEAST_ITERATIONS", 2), ("_MOST_SLICES", 1)):
        monkeypatch.setattr(simplex, name, value)
    monkeypatch.setattr(linear, "_PAUSE", 0)
    for name in ("_EARLY", "_BINARY", "_MULTIVALUED"):
        monkeypatch.setattr(lifted, name, (1, 2))
    for name in ("_STEPS", "_ROOT_STEPS"):
        monkeypatch.setattr(perspective, name, 2)
    monkeypatch.setattr(priced, "_MOST_PRICES", 3)
    monkeypatch.setattr(priced, "_MOST_PRICES_ROW", 0)


def optimum_over(problem, box):
    """Of the minimisation, without its constant."""
    value = rows_oracle.optimum(problem.replace(lb=box.lower, ub=box.upper)) if (box.lower <= box.upper).all() else None
    return math.inf if value is None else rows_oracle.sign_of(problem) * (value - Fraction(problem.constant))


@pytest.mark.parametrize("short", [False, True], ids=["in full", "cut short"])
@pytest.mark.parametrize("variant", SUITED, indirect=True)
def test_no_bound_passes_its_nodes_optimum(variant, short, monkeypatch):
    """Down paths of warm starts. What a bound cuts away must not hold the optimum either."""
    if short:
        cut_short(monkeypatch)
    nodes = tight = 0
    for kind in SUITED[variant]:
        for seed in range(300, 300 + (24 if variant == "cells" else 80) // len(SUITED[variant])):
            problem, rng, control = KINDS[kind](seed).twin, np.random.default_rng(seed), Control()
            box, rows, warm = Model.of(problem), LinearRows.of(problem), None
            if rows is None or not rows.length.all() or not box.free.all():
                continue
            if (arguments := arguments_for(variant, box, rows, control)) is None:
                continue
            if variant.startswith("lifted"):  # exclusions keep an optimum of the whole, and not of each node
                arguments["prepared"].exclusive[:] = False
            root = Root(Frame.of(box), control, rng, rows=rows, memo={}, **arguments)
            while box.free.any() and rng.random() < 0.85:
                relaxation, optimum = bound_for(root)(root, box, warm), optimum_over(problem, box)
                cutoff = float(optimum) + rng.choice([1e-6, 0.3])
                bounds = [iterate.bound for iterate in islice(relaxation.iterates(lambda: cutoff), 6)]  # noqa: B023
                bound = max(*bounds, relaxation.conclude())
                assert bound <= optimum, (kind, seed)
                nodes, tight = nodes + 1, tight + (bound >= optimum - 0.1)
                if bound == math.inf:
                    break
                assert optimum_over(problem, relaxation.tightened(cutoff)) == optimum, (kind, seed)
                lower, upper = split_box(rows.marking(box), rng.random(box.n), box.centre)[rng.integers(2)]
                box, warm = box._replace(lower=lower, upper=upper), relaxation.warm()
    assert nodes > 30 and (short or tight > nodes / 4)


def whole_points(problem):
    """All that meet the rows, and their values. The numbers are small and dyadic, so nothing rounds."""
    points, (a, lb, ub, _) = np.array([*product(*map(np.arange, problem.lb, problem.ub + 1))]), problem.constraints
    points = points[((lb <= points @ a.T) & (points @ a.T <= ub)).all(axis=1)]
    return points, ((points @ problem.Q + problem.c) * points).sum(axis=1)


@pytest.mark.parametrize(
    ("variant", "kind"),
    [("lp", "linear"), ("messages", "labels"), ("lifted", "knapsack"), ("lifted", "binary"), ("perspective", "on-off")],
    indirect=["variant"],
)
def test_a_node_keeps_each_point_that_is_only_just_below_the_cutoff(variant, kind):
    """Not only its optimum, which a rule that is a little too bold would mostly spare."""
    cut = 0
    for seed in range(0, 48, 3):
        problem, rng, control = KINDS[kind](seed).twin.replace(integrality=1), np.random.default_rng(seed), Control()
        model, rows = Model.of(problem), LinearRows.of(problem)
        if not model.free.all() or (arguments := arguments_for(variant, model, rows, control)) is None:
            continue
        points, values = whole_points(problem.replace(lb=model.lower, ub=model.upper))
        if not len(points):
            continue
        lower = np.maximum(model.lower, points[values.argmin()] - rng.integers(0, 2, model.n) - (model.radius < 1))
        box = model._replace(lower=lower, upper=np.minimum(model.upper, lower + rng.integers(1, 3, model.n)))
        root = Root(Frame.of(model), control, rng, rows=rows, memo={}, **arguments)
        relaxation = bound_for(root)(root, box, None)
        at_ends = (points == box.lower) | (points == box.upper) | rows.marking(box).multivalued
        wanted = ((box.clip(points) == points) & at_ends).all(axis=1)
        points, values = points[wanted], values[wanted]
        if not len(points):
            continue
        for _ in islice(relaxation.iterates(lambda: np.inf), 1 + seed % 2):
            pass
        firsts = {values[column == value].min() for column in points.T for value in set(column)}
        for cutoff in firsts:
            left, better = relaxation.tightened(cutoff + 1e-6), points[values <= cutoff]
            assert (left.lower <= better).all() and (better <= left.upper).all(), seed
            cut += (left.radius < box.radius).any()
    assert cut > 5


def test_the_root_of_a_symmetric_objective_keeps_the_side_that_the_rows_prefer():
    for sign in (1, -1):
        problem = bh.Problem(np.eye(3) - 1, None, -1, 1, constraints=(np.full(3, sign), 0.5, None))
        part = Part(Frame.of(Model.of(problem)), np.zeros(3), given_rows=LinearRows.of(problem))
        (root,) = RootSearch(part, Control()).queue.open
        assert optimum_over(problem, root) == optimum_over(problem, part.model) == -6

"""One-of-k rows and local rows on the table engine.

The engine's variables are *units*: a group with a label for each member, or any other variable. What is not a product of
two single variables is a *factor*, a node with no cells that goes first, and whose message is a ready table.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.tables._kernels import FORBIDDEN, Cells, NonquadraticTables
from boxhull.solver.tables._label_kernels import LEAF, PAIR, ROW, Factors, States, tabulate
from boxhull.solver.tables.min_sum import NO_TABLES, MinSum
from boxhull.structure.ordering import choose_leaves, order_for
from boxhull.structure.rows import MOST_LABELS, Groups, Treatment, graph_of, incidence
from boxhull.structure.tree import EliminationTree, inverse
from boxhull.support.arrays import Bools, Floats, Ints, owners, starts


@dataclass(frozen=True, eq=False)
class LabelTables:
    """They minimise a model over any box within its own, subject to the one-of-k and the local rows alone."""

    graph: Model
    tree: EliminationTree
    unit: Ints
    groups: Groups
    counted: Bools
    """The integers with a state for each value. Other single variables have their two ends, unless they are leaves."""
    states: States
    factors: Factors
    local: LinearRows
    effort: float

    @staticmethod
    def of(
        model: Model,
        rows: LinearRows,
        treatment: Treatment,
        known: Ints | None,
        control: Control,
        passes: float,
        useful: float,
    ) -> LabelTables | None:
        """`None` if some variable has no finite set of states, or if the tables are far too large."""
        groups, local = treatment.groups, rows.select(treatment.local)
        leaves, steps = choose_leaves(model)[0], model.upper - model.lower
        counted = model.general_integer | (local.touched & (steps > 1))
        if (model.plus & ~leaves).any() or (steps[counted] > MOST_LABELS).any():
            return None
        control.check("ordering")
        plain = not len(groups.row) and not local.m
        unit, count = groups.units(model.n), np.where(leaves, 0, np.where(counted, steps + 1, 2)).astype(np.int64)
        graph, node, kind, subject = (
            (model, unit[:0], unit[:0], unit[:0]) if plain else _graph(model, unit, groups, local, leaves)
        )
        states = label_states(model, graph.n, unit, groups, count)
        number = np.diff(states.start)
        order = known if plain else None
        ordering = order_for(
            graph, number == 0, np.maximum(number, 1.0), order, control, passes=passes, useful=useful / passes
        )
        if ordering is None:
            return None
        control.check("ordering")
        tree = ordering.tree(graph)
        factors = Factors(inverse(tree.order)[node], kind, subject)
        effort = MinSum(graph, tree, Cells(states.start, states.value, states.value, states.value)).effort
        return LabelTables(graph, tree, unit, groups, counted, states, factors, local, effort)


def _graph(
    model: Model, unit: Ints, groups: Groups, local: LinearRows, leaves: Bools
) -> tuple[Model, Ints, Ints, Ints]:
    """Over the units and then the new nodes; and each factor's node, kind and subject."""
    units, grouped = unit.max() + 1, unit < len(groups.row)
    i, j = owners(model.start), model.neighbour
    beside = leaves & (model.neighbours_among(grouped) > 0)
    single, tabled = ~grouped[i] & ~grouped[j], (leaves[i] & grouped[j])
    paired = ~single & ~leaves[i] & ~leaves[j] & (unit[i] < unit[j])
    pairs = np.unique(unit[i[paired]] * units + unit[j[paired]])
    spokes = np.unique(unit[i[tabled]] * units + unit[j[tabled]])
    members = incidence(local.a, unit).tocoo()
    pair_node, row_node = units + np.arange(len(pairs)), units + len(pairs) + np.arange(local.m)
    first = np.r_[spokes // units, pair_node, pair_node, row_node[members.row]]
    second = np.r_[spokes % units, pairs // units, pairs % units, members.col]
    ends = np.r_[unit[i[single]], first, second], np.r_[unit[j[single]], second, first]
    size = units + len(pairs) + local.m
    graph = graph_of(sp.csr_array((np.r_[model.weight[single], np.zeros(2 * len(first))], ends), (size, size)))
    kind = np.repeat([PAIR, ROW, LEAF], [len(pairs), local.m, beside.sum()])
    return (
        graph,
        np.r_[pair_node, row_node, unit[beside]],
        kind,
        np.r_[0 * pairs, np.arange(local.m), np.flatnonzero(beside)],
    )


def label_states(model: Model, nodes: int, unit: Ints, groups: Groups, count: Ints) -> States:
    """A group that may be empty ends with a state in which its first member is 0."""
    number, labels = np.zeros(nodes, np.int64), np.diff(groups.start)
    number[unit] = count
    number[: len(labels)] = labels + groups.optional
    start, some = starts(number), np.zeros(nodes, np.int64)
    some[unit] = np.arange(model.n)
    owner = owners(start)
    variable = some[owner]
    value = model.lower[variable] + (np.arange(len(owner)) - start[owner])
    at = start[owners(groups.start)] + np.arange(len(groups.member)) - groups.start[owners(groups.start)]
    value[: start[len(labels)]] = 0
    variable[at], value[at] = groups.member, 1
    return States(start, variable, value)


def allowed_states(box: Model, owner: Ints, variable: Ints, value: Floats) -> Bools:
    """Those that are in the box, and that leave no other member of their group at 0 where the box has it at 1."""
    taken = (box.lower[variable] == 1) & (value == 1) & box.integer[variable] & (box.upper[variable] == 1)
    return (
        (box.lower[variable] <= value)
        & (value <= box.upper[variable])
        & (taken | (np.bincount(owner, taken) == 0)[owner])
    )


class Labelling:
    """The tables for one box. A state that the box excludes stays, at a forbidding cost, so that one layout serves."""

    def __init__(self, tables: LabelTables, box: Model, control: Control, *, marginals: bool = False) -> None:
        control.check("tables")
        self.tables, self.box, self.control = tables, box, control
        (start, variable, value), unit, groups = tables.states, tables.unit, tables.groups
        self.owner, self.single = owners(start), unit >= len(groups.row)
        self.ends = self.single[variable] & ~tables.counted[variable]
        """The states that are an end of a range."""
        last = np.arange(len(variable)) > start[self.owner]
        value = np.where(self.ends, np.where(last, box.upper[variable], box.lower[variable]), value)
        self.states, self.leaves = States(start, variable, value), (start[unit] == start[unit + 1])
        self.barrier = np.where(allowed_states(box, self.owner, variable, value), 0, FORBIDDEN)
        self.middle = value * self.single[variable]
        self.run = MinSum(tables.graph, tables.tree, self._cells(box.linear), marginals=marginals)
        self.sizes, self.values = np.zeros(tables.graph.n), NO_TABLES
        self.memory = self.run.memory + 16.0 * float(self.run.layout.size[tables.factors.step].sum())

    def minimise(self, linear: Floats, phase: str) -> tuple[Floats | None, float]:
        """With these linear terms: a minimiser and a bound, or `None` and infinity if the rows admit no point."""
        tables, run, model = self.tables, self.run, self.box._replace(linear=linear)
        (start, variable, value), unit = self.states, tables.unit
        own = np.where(self.single, model.box_magnitudes(), abs(linear) + abs(model.diagonal))
        run.cells, run.model = self._cells(linear), model
        if len(tables.groups.row) or tables.local.m:
            self.sizes[: unit.max() + 1] = np.bincount(unit, own)
            # The engine reads these of a leaf.
            diagonal, slope, lower, upper = map(self._by_node, (model.diagonal, linear, model.lower, model.upper))
            run.model = tables.graph._replace(diagonal=diagonal, linear=slope, lower=lower, upper=upper)
            self._tabulate(model)
        else:
            self.sizes = own
        label = run.forward(self.control, phase, self.sizes, self.values)
        if (least := float(run.shifts.sum())) > FORBIDDEN / 2:
            return None, math.inf
        self.rounding = float(run.rounding.sum())
        chosen, x = (start[:-1] + label)[start[1:] > start[:-1]], np.zeros(model.n)
        x[variable[chosen]] = value[chosen]
        return model.best_response(x, self.leaves), least - self.rounding

    def _cells(self, linear: Floats) -> Cells:
        start, variable, value = self.states
        costs = value * (self.box.diagonal[variable] * value + linear[variable]) + self.barrier
        return Cells(start, self.middle, np.zeros(len(value)), costs)

    def _by_node(self, values: Floats) -> Floats:
        spread = np.zeros(self.tables.graph.n)
        spread[self.tables.unit] = values
        return spread

    def _tabulate(self, model: Model) -> None:
        """Only the tables of plus nodes depend on the linear terms."""
        tables, (step, kind, _) = self.tables, self.tables.factors
        if not len(step) or (self.values is not NO_TABLES and kind[-1] != LEAF):
            return
        self.control.check("tables")
        sizes, at = self.run.layout.size[step], np.full(tables.graph.n, -1)
        at[step] = starts(sizes)[:-1]
        self.values = NonquadraticTables(at, np.empty(sizes.sum()))
        rows = tables.local.by_row, tables.local.sides
        tabulate(model, *rows, tables.tree, self.states, tables.factors, self.values, self.sizes, int(sizes.max()))

    def within(self, gap: float) -> Model:
        """The box without what lies more than `gap` above the last bound, by its min-marginals.

        With the others at their best, the minimum less its own square is concave in a variable that has only its two ends.
        So it is at least the chord between their min-marginals, plus that square's bulge.
        """
        box, (_, variable, value) = self.box, self.states
        # The pass back rounds twice as often as the pass forward, on numbers that include the excess.
        excess, gap = self.run.backward(self.control, "pricing"), (gap + 4 * self.rounding) * (1 + 1e-6)
        alive, lower, upper = excess <= gap, box.lower.copy(), box.upper.copy()
        member = ~self.single[variable] & (value == 1)
        upper[variable[member & ~alive]] = 0
        lower[variable[member & alive & (np.bincount(self.owner, alive)[self.owner] == 1)]] = 1
        counted = self.tables.counted[variable] & alive
        lower[variable[counted][::-1]], upper[variable[counted]] = value[counted][::-1], value[counted]

        index, (low, high) = variable[self.ends][::2], excess[self.ends].reshape(-1, 2).T
        near, far, span = np.minimum(low, high), np.maximum(low, high), (box.upper - box.lower)[index]
        cut = (far > gap) & (near <= gap)
        index, near, far, span, upward = index[cut], near[cut], far[cut], span[cut], (high < low)[cut]
        bulge = np.maximum(-box.diagonal[index], 0) * span**2
        rise, left = far - near + bulge, gap - near
        fraction = 2 * (left / rise) / (1 + np.sqrt(np.maximum(1 - 4 * (bulge / rise) * (left / rise), 0)))
        reach = span * np.minimum(fraction * (1 + 1e-6), 1)
        reach = np.where(box.integer[index], np.minimum(np.floor(reach), span - 1), reach + 1e-15 * box.max_abs[index])
        lower[index[upward]] = np.maximum(box.lower[index], box.upper[index] - reach)[upward]
        upper[index[~upward]] = np.minimum(box.upper[index], box.lower[index] + reach)[~upward]
        return box._replace(lower=lower, upper=upper)

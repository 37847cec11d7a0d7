"""Sequential reweighted message passing (Kolmogorov), over the states that are alive."""

import numpy as np

from boxhull.solver.bounds.labels.pairwise import Pairwise
from boxhull.support.arrays import ROUNDOFF, Floats, Ints
from boxhull.support.jit import heavy_kernel, helper


@helper
def _least(form: Pairwise, start: Ints, alive: Ints, messages: Floats, arc: int, a: int, rounding: float) -> float:
    """Of an arc's row a, less the other unit's message, and less this fraction of their sizes."""
    v, least = form.other[arc], np.inf
    row, at = form.table_at[arc] + a * (form.start[v + 1] - form.start[v]), form.message_at[form.reverse[arc]]
    for k in range(start[v], start[v + 1]):
        entry, message = form.tables[row + alive[k]], messages[at + alive[k]]
        least = min(least, entry - message - rounding * (abs(entry) + abs(message)))
    return least


@heavy_kernel(lambda form, *others: others[-1] * (len(form.tables) + len(form.value)))
def ascend(form: Pairwise, costs: Floats, start: Ints, alive: Ints, messages: Floats, passes: int) -> None:
    """In turn forward and back, each unit takes in its arcs' minima, and shares the sum among the arcs ahead."""
    units = len(start) - 1
    for turn in range(passes * units):
        back = turn // units % 2 == 1
        u, ahead = units - 1 - turn % units if back else turn % units, 0
        for arc in range(form.arc_start[u], form.arc_start[u + 1]):
            ahead += (form.other[arc] < u) == back
        share = 1 / max(ahead, form.arc_start[u + 1] - form.arc_start[u] - ahead, 1)
        for a in alive[start[u] : start[u + 1]]:
            total = costs[form.start[u] + a]
            for arc in range(form.arc_start[u], form.arc_start[u + 1]):
                # Since this unit's last turn, only the arcs behind it have changed.
                if (form.other[arc] < u) != back or turn < units:
                    messages[form.message_at[arc] + a] = _least(form, start, alive, messages, arc, a, 0.0)
                total += messages[form.message_at[arc] + a]
            for arc in range(form.arc_start[u], form.arc_start[u + 1]):
                messages[form.message_at[arc] + a] -= share * total * ((form.other[arc] < u) == back)


@heavy_kernel(lambda form, *_: len(form.tables) + len(form.value))
def minima(form: Pairwise, costs: Floats, start: Ints, alive: Ints, messages: Floats) -> tuple[Floats, Floats]:
    """Terms whose sum is a bound, and for each state how far every labelling with it lies above that sum.

    Each number is lowered by its own rounding. A pair's minimum is taken from its earlier unit's side.
    """
    terms, excess = np.zeros(len(start) - 1 + len(form.other)), np.full(len(costs), np.inf)
    for u in range(len(start) - 1):
        own, least = alive[start[u] : start[u + 1]], np.inf
        rounding = ROUNDOFF * (form.arc_start[u + 1] - form.arc_start[u] + 4)
        for a in own:
            total, size = costs[form.start[u] + a], abs(costs[form.start[u] + a])
            for arc in range(form.arc_start[u], form.arc_start[u + 1]):
                total, size = total + messages[form.message_at[arc] + a], size + abs(messages[form.message_at[arc] + a])
            excess[form.start[u] + a] = total - rounding * size
            least = min(least, excess[form.start[u] + a])
        terms[u] = least
        for a in own:
            excess[form.start[u] + a] -= least
        for arc in range(form.arc_start[u], form.arc_start[u + 1]):
            least = np.inf
            for a in own:
                message = messages[form.message_at[arc] + a]
                row = _least(form, start, alive, messages, arc, a, 8 * ROUNDOFF) - message - 8 * ROUNDOFF * abs(message)
                excess[form.start[u] + a], least = excess[form.start[u] + a] + row, min(least, row)
            terms[len(start) - 1 + arc] = least
    for u in range(len(start) - 1):
        for arc in range(form.arc_start[u], form.arc_start[u + 1]):
            counted = terms[len(start) - 1 + (arc if u < form.other[arc] else form.reverse[arc])]
            for a in alive[start[u] : start[u + 1]]:
                excess[form.start[u] + a] -= counted
    for u in range(len(start) - 1):
        for arc in range(form.arc_start[u], form.arc_start[u + 1]):
            terms[len(start) - 1 + arc] *= u < form.other[arc]
    return terms, excess

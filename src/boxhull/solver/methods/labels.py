"""Elimination for a part all of whose rows are one-of-k or local."""

from __future__ import annotations

from dataclasses import dataclass

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.part import Part
from boxhull.solver.methods.protocol import Outcome
from boxhull.solver.tables.labels import Labelling, LabelTables


@dataclass(frozen=True)
class LabelElimination:
    tables: LabelTables

    @property
    def effort(self) -> float:
        return self.tables.effort

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        labelling = Labelling(self.tables, part.model, control)
        if labelling.memory > cost.room_for_tables(part.model, control.memory):
            return Outcome.TOO_LARGE
        part.method = "elimination"
        x, bound = labelling.minimise(part.model.linear, "elimination")
        if x is not None:
            part.offer(x)
        part.prove(bound)
        part.round_up_bound()
        return Outcome.SOLVED if part.proven else Outcome.ROUNDING

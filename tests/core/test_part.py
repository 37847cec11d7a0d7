from fractions import Fraction

import numpy as np

import boxhull as bh
from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.part import Part
from boxhull.core.rows import LinearRows
from tests import rows_oracle


def test_whole_data_give_no_lattice_if_a_continuous_variable_is_in_a_row():
    for integer, optimum in ((0, Fraction(-13, 9)), (1, -1)):
        problem = bh.Problem(-np.eye(2), integrality=[1, integer], constraints=([3, 3], None, 5))
        part = Part(Frame.of(Model.of(problem)), np.zeros(2), given_rows=LinearRows.of(problem))
        part.prove(-1.5)
        part.round_up_bound()
        assert part.bound == (-1 if integer else -1.5) and part.bound <= optimum == rows_oracle.optimum(problem)

"""The paper's Proposition 7: one of its cones cuts off a point that the SDP, with McCormick and triangle rows, allows.

The problem is a small synthetic one:  minimise  x0² + 2·x0 - 2·x0·x1 - 2·x0·x2 + x1·x2  on [0, 1]³.
"""

import numpy as np

import boxhull as bh

problem = bh.Problem([[1, -2, -2], [0, 0, 1], [0, 0, 0]], [2, 0, 0])
x, z = np.array([1, 2, 2]) / 4, np.array([[3, 0, 0], [0, 8, 4], [0, 4, 8]]) / 16  # the paper's point (16)

for formulation in (bh.relax(problem, "sdp+mc+tri"), bh.relax(problem, "mc+soc", level=3)):
    cut = formulation.separate(x, z)
    verdict = "allows the point" if cut is None else f"cuts it off by {cut.violation:.4f}"
    print(f"{formulation.name:16} bound {formulation.solve().bound:z.4f}, {verdict}")

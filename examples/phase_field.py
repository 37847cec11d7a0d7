"""A double-obstacle phase field on a strip, beside where L-BFGS-B gets stuck. The data is synthetic.

The energy is  Σ (u_i - u_j)² over neighbours  +  Σ 2.5·(1 - u_i²)  -  Σ field_i·u_i,  with u in [-1, 1].
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

import boxhull as bh

ROWS, COLUMNS = 3, 100
n, rng = ROWS * COLUMNS, np.random.default_rng(0)
across, along = (sp.eye_array(k - 1, k) - sp.eye_array(k - 1, k, k=1) for k in (ROWS, COLUMNS))
jumps = sp.vstack([sp.kron(sp.eye_array(COLUMNS), across), sp.kron(along, sp.eye_array(ROWS))])
field = 0.5 * np.sin(np.arange(n) / 15) + rng.normal(size=n)
problem = bh.Problem(jumps.T @ jumps - 2.5 * sp.eye_array(n), -field, -1, 1, constant=2.5 * n)

local = [
    minimize(problem.evaluate, start, jac=lambda u: 2 * problem.Q @ u + problem.c, bounds=[(-1, 1)] * n).fun
    for start in rng.uniform(-1, 1, (20, n))
]
result = bh.solve(problem)
print(f"L-BFGS-B, the best of 20 starts  {min(local):.3f}")
print(f"Boxhull, {result.status:23} {result.objective:.3f}")

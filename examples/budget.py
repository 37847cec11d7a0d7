"""The markets of markets.py under a budget for campaigns. The data is synthetic.

With a linear row the hull gives only a bound, though a much better one than McCormick's rows give, even with the convex
squares kept exact (level 1). `solve` proves the optimum.
"""

import numpy as np
from markets import market_problem

import boxhull as bh

MARKETS, BUDGET = 60, 1200
costs = np.random.default_rng(1).integers(50, 150, MARKETS)
problem = market_problem(MARKETS).replace(constraints=(np.r_[np.zeros(MARKETS), costs], 0, BUDGET))

result = bh.solve(problem)
print(result)
print(f"{result.x[MARKETS:].sum():.0f} campaigns spend {costs @ result.x[MARKETS:]:.0f} of {BUDGET}")

for name, formulation in (("McCormick", bh.relax(problem, "mc+soc", level=1)), ("hull", bh.hull(problem))):
    print(f"{name:10} bound  {formulation.solve().bound:.2f}")

"""Choose 8 of 80 assets, each held at 2% to 30%, for the least variance at a target return. The data is synthetic.

The common shortcut solves without the limit on the count, keeps the 8 largest holdings, and solves again on those.
"""

import numpy as np

import boxhull as bh

ASSETS, HELD, LEAST, MOST = 80, 8, 0.02, 0.3
rng = np.random.default_rng(0)
exposure = np.c_[rng.uniform(0.05, 0.2, ASSETS), rng.normal(0, 0.06, (ASSETS, 6))]  # to a market, and six sectors
covariance = exposure @ exposure.T + np.diag(rng.uniform(0.08, 0.2, ASSETS) ** 2)
returns = 0.02 + 0.4 * exposure[:, 0] + rng.normal(0, 0.01, ASSETS)

# The variables are the weights, and then a binary for each asset that says whether it is held.
eye, ones, zeros = np.eye(ASSETS), np.ones(ASSETS), np.zeros(ASSETS)
invested = [(np.r_[ones, zeros], 1, 1), (np.r_[returns, zeros], 0.07, None)]
chosen = [(np.r_[zeros, ones], HELD, HELD), (np.c_[eye, -LEAST * eye], 0, None), (np.c_[eye, -MOST * eye], None, 0)]
problem = bh.Problem(np.pad(covariance, (0, ASSETS)), integrality=np.r_[zeros, ones], constraints=invested + chosen)

result = bh.solve(problem)
print(result)
print("holds assets", *np.flatnonzero(result.x[ASSETS:]))

weights = bh.solve(problem.replace(constraints=invested)).x[:ASSETS]
largest = weights >= np.sort(weights)[-HELD]
shortcut = bh.solve(problem.replace(lb=np.r_[zeros, largest]))
print(f"volatility of the shortcut  {np.sqrt(shortcut.objective):.4f}")
print(f"volatility of the optimum   {np.sqrt(result.objective):.4f}")

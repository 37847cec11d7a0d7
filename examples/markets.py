"""Prices in regional markets, with on/off campaigns that reach nearby markets. The data is synthetic.

Profit is concave in each price, and prices meet only through campaigns: the paper's class.
"""

import numpy as np
import scipy.sparse as sp

import boxhull as bh


def market_problem(markets: int, seed: int = 0) -> bh.Problem:
    """The variables are each market's margin over cost, and then each town's campaign."""
    rng = np.random.default_rng(seed)
    demand, sensitivity = rng.uniform(40, 80, markets), rng.uniform(3, 6, markets)
    reach = sp.diags_array([rng.uniform(4, 12, markets - abs(k)) for k in (-1, 0, 1)], offsets=[-1, 0, 1])
    overlap = sp.diags_array(rng.uniform(10, 50, markets - 1), offsets=1)
    # margin · (demand - sensitivity · margin + reach @ campaigns) - costs - the waste where campaigns overlap
    q = sp.block_array([[sp.diags_array(-sensitivity), reach], [None, -overlap]])
    c = np.r_[demand, -rng.uniform(110, 190, markets)]
    names = [f"{kind}{k}" for kind in ("margin", "campaign") for k in range(markets)]
    return bh.Problem(q, c, 0, np.repeat([20, 1], markets), 0, "max", np.repeat([0, 1], markets), names)


if __name__ == "__main__":
    problem = market_problem(5000)
    print(bh.analyze(problem))
    result = bh.solve(problem)
    print(result)
    print(f"{result.x[5000:].sum():.0f} of 5000 campaigns run")

"""The markets of markets.py under a campaign budget, through the hull in cvxpy. The data is synthetic.

With a linear row the hull gives a bound and not the optimum, but a much better one than McCormick's rows give,
even with the convex squares kept exact (level 1).
"""

import cvxpy as cp
from markets import market_problem

import boxhull as bh

MARKETS, BUDGET = 60, 15
problem = market_problem(MARKETS)

for name, formulation in (("McCormick", bh.relax(problem, "mc+soc", level=1)), ("hull", bh.hull(problem))):
    model = formulation.to_cvxpy()
    budget = cp.sum(model.x[MARKETS:]) <= BUDGET
    bound = cp.Problem(cp.Maximize(model.objective), [*model.constraints, budget]).solve(cp.CLARABEL)
    print(f"{name:10} bound  {bound:.2f}")

# Run the campaigns that the hull likes best, and choose the prices for them.
lb, ub = problem.lb.copy(), problem.ub.copy()
ranked = MARKETS + (-model.x.value[MARKETS:]).argsort()
lb[ranked[:BUDGET]], ub[ranked[BUDGET:]] = 1, 0
print(f"{'a plan':10} earns  {bh.solve(problem.replace(lb=lb, ub=ub)).objective:.2f}")

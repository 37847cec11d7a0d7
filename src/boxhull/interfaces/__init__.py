"""Boxhull inside other tools. Importing the module `cvxpy` or `pyomo` from here registers it with that package."""

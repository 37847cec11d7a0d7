"""File formats, one module each. This file imports nothing, so that the command's help stays quick."""

FORMATS = ("lp", "pip", "maxcut", "qubo")
"""The names that `read` takes as `format`. Each has a row in the table in reading.py."""

"""File formats, one module each. This file imports nothing, so that the command's help stays quick."""

FORMATS = (
    "lp",
    "mps",
    "qps",
    "qplib",
    "qplib-half",
    "qplib-cutest",
    "pip",
    "boxqp",
    "maxcut",
    "qubo",
    "mtx",
    "npz",
    "csv",
)
"""The names that `read` takes as `format`. Each has a row in the table in reading.py."""
WRITTEN = ("lp", "mps", "qps", "qplib", "pip")
"""The names that `write` takes."""

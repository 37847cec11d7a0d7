"""File formats: a module each, or a folder with a reader and a writer. This file imports nothing, so `--help` is quick."""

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
"""The names that `write` takes. Each has a row in the table in writing.py."""

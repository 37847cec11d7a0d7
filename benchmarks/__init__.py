"""The computational study. `python -m benchmarks --help` says how to run it."""

"""The LP bound, for sparse graphs."""

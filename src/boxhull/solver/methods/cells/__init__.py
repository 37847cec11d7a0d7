"""Converging bounds by elimination, for problems of small width outside the paper's class."""

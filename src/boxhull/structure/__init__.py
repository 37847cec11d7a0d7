"""Graphs, orderings and tree decompositions."""

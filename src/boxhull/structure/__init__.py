"""The problem's graph: plus nodes, orderings and tree decompositions."""

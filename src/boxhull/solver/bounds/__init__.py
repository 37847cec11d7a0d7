"""The bounds that branch and bound can put on a node."""

"""Convex formulations: the exact hull and its relaxations."""

"""Convex parts with integers, by enumerating the lattice points in an ellipsoid."""

"""Convex and nearly convex parts, with or without integers."""

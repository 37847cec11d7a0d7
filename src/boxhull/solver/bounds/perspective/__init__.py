"""The perspective bound, for convex objectives with integers under rows."""

"""`solve`, and the methods behind it."""

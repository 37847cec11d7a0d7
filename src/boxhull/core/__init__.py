"""What every method works on: the model in plain arrays, a part of it, the limits of a solve, and parallel work."""

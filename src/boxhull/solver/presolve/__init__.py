"""Steps that shrink the box and keep an optimum in it."""

"""Ways to find good points. No bound depends on them."""

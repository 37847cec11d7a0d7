"""Branch and bound for problems that are too wide for elimination: one search, with the bounds as parts."""

"""Branch and bound, for parts that are too wide for tables: one search, which takes any bound."""

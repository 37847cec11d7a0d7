"""The bound from patches: overlapping narrow subgraphs, among which each weight is split."""

"""Min-sum elimination over tables. Exact elimination and the cell bounds both run on it."""

"""Min-sum elimination over tables. It is the one engine under elimination, cells and the heuristics' large moves."""

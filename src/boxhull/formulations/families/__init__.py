"""The families of inequalities that `relax` combines. Each file says what set it adds, and what that costs."""

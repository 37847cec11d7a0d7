"""LP files, and PIP files, which differ in their products."""

"""The Lagrangian bound: global rows are priced, and a narrow method minimises what is left."""

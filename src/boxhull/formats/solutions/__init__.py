"""Files that hold a point."""

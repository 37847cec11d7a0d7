"""The `boxhull` command."""

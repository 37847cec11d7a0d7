"""The checks on the bounds, rows, terms and labels that users give."""

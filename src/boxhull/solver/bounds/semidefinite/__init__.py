"""The semidefinite bound, for dense graphs and adjacent plus nodes."""

"""The .qplib format."""

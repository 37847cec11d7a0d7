"""The `boxhull` command. Its modules import the library inside their functions, which keeps `--help` quick."""

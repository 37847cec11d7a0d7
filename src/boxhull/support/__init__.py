"""Arrays, text, files, kernels and the machine. Nothing here knows of optimisation."""

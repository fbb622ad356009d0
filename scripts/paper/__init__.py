"""One module for each experiment. Its `run(context)` saves any plot and returns a table."""

"""One module per command, named after it.

A module's docstring opens with its line in `--help`. It has `configure(parser)`, which adds its
arguments, and `run(args)`, which returns the exit status. `--help` imports every module here, so
anything slow to load is imported inside `run`.
"""

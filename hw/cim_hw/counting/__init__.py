"""Counting pairs once, so that any range of cells can be measured with a few reads."""

"""The region comparator: the 42 scans, and the choice among them."""

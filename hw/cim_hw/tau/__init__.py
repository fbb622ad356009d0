"""Streaming τ_KL: a tree of counters, a tally of pairs, and the ratio that they make."""

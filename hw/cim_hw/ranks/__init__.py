"""From samples to ranks, in the order of x and in the order of y."""

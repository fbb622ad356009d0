"""The benches of the link's blocks, and `line`, which they share with the top's."""

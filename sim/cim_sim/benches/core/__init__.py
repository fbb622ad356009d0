"""The benches of the core's blocks. `rigs` lists them, and `block` is what they share."""

"""The cocotb testbenches: one module for each block, all built on `bench.Bench`."""

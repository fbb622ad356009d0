"""The design under Verilator: compiled models, the virtual board and the testbenches."""

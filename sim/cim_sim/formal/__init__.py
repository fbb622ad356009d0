"""Formal proofs of the blocks, with SymbiYosys and Yices: `python -m cim_sim.formal`."""

"""Single faults planted in the RTL, to test the testbenches: `python -m cim_sim.mutants`."""

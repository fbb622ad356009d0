"""Functional coverage of the estimator and the protocol: `python -m cim_sim.coverage`."""

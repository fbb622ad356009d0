"""Every small window, and the worst large ones: `python -m cim_sim.exhaustive`."""

import importlib

import pytest

from cim_sim.benches.core.rigs import RIGS, run_rigs

RACKS = sorted({(rig.module, rig.form) for rig in RIGS})


@pytest.mark.parametrize(("module", "form"), RACKS)
def test_blocks_match_their_models(module, form):
    run_rigs([rig for rig in RIGS if (rig.module, rig.form) == (module, form)])


@pytest.mark.parametrize("module", sorted({module for module, _ in RACKS}))
def test_every_rig_has_a_test_and_every_test_a_rig(module):
    members = vars(importlib.import_module(f"cim_sim.benches.core.{module}"))
    tests = [name for name, value in members.items() if type(value).__module__.startswith("cocotb")]
    assert {name.split("_")[0] for name in tests} == {r.name for r in RIGS if r.module == module}

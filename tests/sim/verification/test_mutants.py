import ast
import tomllib
from itertools import islice

import pytest

from cim_sim.checking import CheckError
from cim_sim.mutants.benches import PACKAGE
from cim_sim.mutants.campaign import EQUIVALENT, Campaign, Verdict
from cim_sim.mutants.faults import mutants
from cim_sim.mutants.report import report

pytestmark = pytest.mark.thorough

SOURCE = """
def __init__(self):
    self.port = Signal(3)

def elaborate(self):
    count = Signal(bits)  # τ
    if config.counters == 2:
        m.d.sync += count.eq(Mux(hit & (τ < limit), count + 1, old))
"""


def test_each_kind_of_fault_is_planted_in_the_logic_alone():
    found = mutants("a.py", SOURCE, seed=0)
    assert {(mutant.kind, mutant.replacement) for mutant in found} == {
        ("narrowed", "Signal(len(Signal(bits)) - 1)"),
        ("dropped update", "[]"),
        ("dropped forward", "old"),
        ("dropped term", "hit"),
        ("dropped term", "τ < limit"),
        ("comparison", "τ <= limit"),
        ("off by one", "count"),
    }
    for mutant in found:
        wanted = ast.unparse(ast.parse(SOURCE)).replace(
            ast.unparse(mutant.node), mutant.replacement
        )
        assert ast.dump(ast.parse(mutant.apply(SOURCE))) == ast.dump(ast.parse(wanted))


def test_the_order_follows_the_seed_and_not_the_line_numbers():
    def names(source, seed):
        return [mutant.name for mutant in mutants("a.py", source, seed)]

    assert names(SOURCE, 0) == names(f"\n\n{SOURCE}", 0) != names(SOURCE, 1)


def test_each_listed_equivalent_is_still_a_mutant():
    for name in tomllib.loads(EQUIVALENT.read_text(encoding="utf-8")):
        file = name.partition(":")[0]
        source = (PACKAGE / file).read_text(encoding="utf-8")
        assert name in [mutant.name for mutant in mutants(file, source, 0)]


def test_a_survivor_needs_a_reason_and_a_reason_a_survivor():
    mutant, *_ = mutants("a.py", SOURCE, 0)
    report([Verdict(mutant, "fifo", None), Verdict(mutant, None, "it is the same")])
    with pytest.raises(CheckError, match="each survivor needs"):
        report([Verdict(mutant, None, None)])
    with pytest.raises(CheckError, match="were killed"):
        report([Verdict(mutant, "fifo", "it is the same")])


@pytest.mark.slow
def test_a_mutant_is_killed_and_the_sources_stay_as_they_were(tmp_path):
    before = (PACKAGE / "tau/tally.py").read_bytes()
    (verdict,) = islice(Campaign(tmp_path).verdicts("tau/tally.py", 0), 1)
    assert verdict.killer.startswith("tally")
    assert (PACKAGE / "tau/tally.py").read_bytes() == before

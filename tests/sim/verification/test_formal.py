"""The prover must be able to fail, in each of its ways."""

from dataclasses import replace

import pytest
from amaranth import Signal

from cim_hw.parts.buffers import Handover
from cim_sim.formal import streams
from cim_sim.formal.harness import Harness
from cim_sim.formal.proofs import PROOFS
from cim_sim.formal.prover import prove

pytestmark = pytest.mark.thorough

(HANDOVER,) = (proof for proof in PROOFS if proof.name == "handover")


class Forgetful(Handover):
    def elaborate(self, platform):
        m = super().elaborate(platform)
        with m.If(self.o.valid & self.i.valid):
            m.d.sync += self.o.valid.eq(0)
        return m


def test_a_block_that_drops_an_item_is_refuted(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "Handover", Forgetful)
    assert prove(replace(HANDOVER, depth=4), tmp_path).startswith("a claim is false")


def test_a_vacuous_proof_fails_by_its_cover(tmp_path):
    def never_offered(h):
        block = h.add(Handover(1))
        h.assume(~block.i.valid)
        h.cover(h.held(block.o, h.require))

    proof = replace(HANDOVER, state=never_offered, reach=5)
    assert prove(proof, tmp_path).startswith("a cover is out of reach")


def test_a_late_failure_does_not_pass_as_unbounded(tmp_path):
    def overflows(h):
        count = h.count(255, h.free())
        h.require(count != 200)
        h.cover(count == 1)

    problem = prove(replace(HANDOVER, state=overflows), tmp_path)
    assert problem.startswith("the induction does not close")


def test_a_proof_without_a_cover_is_refused():
    h = Harness(covering=False)
    h.require(Signal())
    with pytest.raises(ValueError, match="needs a cover"):
        h.rtlil()

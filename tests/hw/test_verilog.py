"""What `to_verilog` promises about memories and about the text."""

import json
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from cim_hw.parts.resets import ResetTree
from cim_hw.synth.tools import Tool
from cim_hw.verilog import to_verilog
from cim_sim import verilate

pytestmark = pytest.mark.thorough


class Memories(wiring.Component):
    address: In(8)
    data: Out(4)

    def elaborate(self, platform):
        m = Module()
        total = 0
        for name, init, attrs in (
            ("zeroed", [], {"no_rw_check": 1, "ram_style": "block"}),
            ("filled", [0, 5], {}),
            ("huge", [], {"ram_style": "huge"}),
        ):
            m.submodules[name] = ram = memory.Memory(shape=4, depth=200, init=init, attrs=attrs)
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [write.addr.eq(self.address), write.data.eq(self.data), write.en.eq(1)]
            m.d.comb += read.addr.eq(~self.address)
            total += read.data
        m.d.comb += self.data.eq(total)
        return m


def test_yosys_sees_each_memorys_contents_and_attributes(tmp_path):
    (tmp_path / "top.v").write_text(to_verilog(Memories()))
    script = "read_verilog top.v; proc; memory_collect; write_json top.json"
    Tool.find("yosys").run(["-p", script], tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"]
    assert cells["zeroed"]["parameters"]["INIT"] == "0" * 800
    assert cells["filled"]["parameters"]["INIT"] == "01010000".zfill(800)
    assert cells["huge"]["parameters"]["INIT"] == "x" * 800
    assert cells["zeroed"]["attributes"]["ram_style"] == "block"
    assert int(cells["zeroed"]["attributes"]["no_rw_check"], 2) == 1


def test_the_text_is_short_and_names_no_path():
    text = to_verilog(Memories())
    assert "zeroed[199]" not in text
    assert Path(__file__).name not in text
    assert "/" not in text


class Toggle(wiring.Component):
    state: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.state.eq(~self.state)
        return m


class TwoToggles(wiring.Component):
    states: Out(2)

    def elaborate(self, platform):
        m = Module()
        blocks = ResetTree(m, branched=True)
        for index in range(2):
            m.d.comb += self.states[index].eq(blocks.inside(f"block{index}", Toggle()).state)
        return m


def test_yosys_keeps_each_branch_of_a_reset_tree(tmp_path):
    (tmp_path / "top.v").write_text(to_verilog(TwoToggles()))
    script = "read_verilog top.v; proc; flatten; opt; write_json top.json"
    Tool.find("yosys").run(["-p", script], tmp_path)
    nets = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["netnames"]
    assert nets["block0_reset"]["bits"] != nets["block1_reset"]["bits"]


class PartlyConstant(wiring.Component):
    choice: In(2)
    word: Out(8)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.word[4:].eq(5)
        with m.Switch(self.choice):
            for choice in range(3):
                with m.Case(choice):
                    m.d.comb += self.word[:4].eq(self.choice + 3 * choice + 1)
        return m


def test_a_constant_part_of_a_signal_is_simulated(tmp_path):
    harness = tmp_path / "harness.cpp"
    harness.write_text(
        '#include "Vtop.h"\n'
        'extern "C" int word() { Vtop top; top.choice = 0; top.eval(); return top.word; }\n'
    )
    text = to_verilog(PartlyConstant())
    assert verilate.load("a partly constant signal", text, lambda: text, harness).word() == 0x51

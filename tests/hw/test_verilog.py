"""What `to_verilog` promises about memories and about the text."""

import json
from pathlib import Path

from amaranth import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from cim_hw.synth.tools import Tool
from cim_hw.verilog import to_verilog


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

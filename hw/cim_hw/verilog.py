"""From Amaranth to the Verilog that is simulated, synthesised and exported alike."""

import re

from amaranth import Const, Value
from amaranth.back import verilog
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

# Yosys writes a memory's attributes, its declaration, and then one assignment for each word.
_ZEROED_MEMORY = re.compile(
    r"(?P<declaration>(?:^ *\(\*.*\*\)\n)*^ *reg (?:\[\d+:0\] )?(?P<name>\S+ ?) "
    r"\[(?P<last>\d+):0\];\n)"
    r" *initial begin\n(?: *(?P=name)\[\d+\] = \d+'[hdb]0+;\n)+ *end\n",
    re.MULTILINE,
)


def to_verilog(component: wiring.Component, name: str = "top") -> str:
    """`component` as module `name`, in a text that is the same on every machine.

    The ports are `clk`, `rst` and the signature's members, whose paths are joined by one
    underscore: `samples_valid`. A memory with `ram_style="huge"` gets no initial contents,
    because the iCE40's single-port RAM cannot have any.
    """
    ports = {
        "_".join(map(str, path)): (
            Value.cast(value),
            PortDirection.Input if member.flow == wiring.In else PortDirection.Output,
        )
        for path, member, value in component.signature.flatten(component)
        if not isinstance(value, Const)  # as the `ready` of a stream that is always ready
    }
    text = verilog.convert(component, name, ports=ports, emit_src=False, strip_internal_attrs=True)
    return _ZEROED_MEMORY.sub(_zero_in_a_loop, text)


def _zero_in_a_loop(memory: re.Match[str]) -> str:
    """A line for each word would be most of the file, and most of the time to compile it."""
    if 'ram_style = "huge"' in memory["declaration"]:
        return memory["declaration"]
    name = memory["name"]
    label = re.sub(r"\W", "_", name.strip("\\ "))
    return (
        f"{memory['declaration']}"
        f"  initial begin : zero_{label}\n"
        f"    integer word;\n"
        f"    for (word = 0; word <= {memory['last']}; word = word + 1) {name}[word] = 0;\n"
        f"  end\n"
    )

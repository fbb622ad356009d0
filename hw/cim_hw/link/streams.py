"""What flows between the link's blocks.

The line cannot be told to wait, so the way in has no back-pressure. In return, its streams never
carry items on consecutive clocks, which gives each block a spare clock to register a decision.
From the decoder on, a payload's `data` stays for that spare clock.
"""

from amaranth.lib import data, stream

from .. import wire

CHARACTER = data.StructLayout({"data": 8, "broken": 1})
"""A byte off the line; `broken` if its stop bit was low."""

TOKEN = data.StructLayout({"data": 8, "end": 1})
"""A byte of a frame or, if `end` is set, the end of the frame."""

CHECKED = data.StructLayout({"data": 8, "end": 1, "intact": 1})
"""A `TOKEN` that says, at the end, whether the frame's checksum was right."""

NUMBERED = data.StructLayout({"data": 8, "index": range(wire.WINDOW.size)})
"""A byte of a `wire.WINDOW`, and which one."""


def inbound(shape: object) -> stream.Signature:
    """A stream on the way in."""
    return stream.Signature(shape, always_ready=True)


def struct(layout: wire.Layout) -> data.StructLayout:
    """A part of the wire format as Amaranth's layout of the same bits."""
    return data.StructLayout(layout.bits)

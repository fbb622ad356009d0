"""What flows between the link's blocks.

Neither a line nor a network can be told to wait, so the way in has no back-pressure. In return, a
serial line's streams never carry items on consecutive clocks, which gives each block a spare clock
to register a decision. From the decoder to the checker, a payload's `data` stays for that clock.
"""

from collections.abc import Iterable

from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import wire

WORD = 8 * wire.WORD_BYTES

BREATH = 6
"""Idle clocks that a transport leaves after the end of a request, and after `open`."""

CHARACTER = data.StructLayout({"data": 8, "broken": 1})
"""A byte off the line; `broken` if its stop bit was low."""


def beat(width: int) -> data.StructLayout:
    """`width` bits of a packet or, if `end` is set, the end of the packet."""
    return data.StructLayout({"data": width, "end": 1})


def checked(width: int) -> data.StructLayout:
    """A `beat` that says, at the end, whether the packet came `intact`."""
    return data.StructLayout({"data": width, "end": 1, "intact": 1})


TOKEN, CHECKED = beat(8), checked(8)


def beats(size: int, width: int) -> int:
    """The beats that `size` bytes take."""
    return -(-8 * size // width)


def numbered(width: int) -> data.StructLayout:
    """A beat of a `wire.JOB`, and which one."""
    return data.StructLayout({"data": width, "index": range(beats(wire.JOB.size, width))})


def inbound(shape: object) -> stream.Signature:
    """A stream on the way in."""
    return stream.Signature(shape, always_ready=True)


def struct(layout: wire.Layout) -> data.StructLayout:
    """A part of the wire format as Amaranth's layout of the same bits."""
    return data.StructLayout(layout.bits)


def expose(
    m: Module, outer: wiring.Component, inner: wiring.Component, names: Iterable[str]
) -> None:
    """Make the ports `names` of `inner` those of `outer`, which contains it."""
    for name in names:
        outside, inside = getattr(outer, name), getattr(inner, name)
        member = outer.signature.members[name]
        if member.is_signature:
            wiring.connect(m, wiring.flipped(outside), inside)
        else:
            m.d.comb += outside.eq(inside) if member.flow == Out else inside.eq(outside)


def packets(width: int) -> wiring.Signature:
    """Where a transport meets the session, as the transport sees it. `width` is 8 or 32.

    A packet is its `wire.HEADER`, filled up to whole beats, its body, and an `end`.

    open:      pulses when a host begins a session. The new session's replies start two clocks
               later at the soonest, and the transport drops all earlier ones.
    nonce:     the tag for IDENTITY, from `open` on.
    broken:    pulses when the transport knows that it has lost something.
    requests:  every packet but OPEN. At 32 bits, a packet's beats may come on consecutive clocks.
    taken:     pulses when the core has taken all the samples of a request. The room that it held
               is free `BREATH` clocks later, which is sooner than any host can answer.
    busy:      a request awaits a result.
    """
    return wiring.Signature(
        {
            "open": Out(1),
            "nonce": Out(8),
            "broken": Out(1),
            "requests": Out(inbound(checked(width))),
            "replies": In(stream.Signature(beat(width))),
            "taken": In(1),
            "busy": In(1),
        }
    )


DISPATCHED = data.StructLayout({"round": 8, "again": 1, "gap": 1, "heard": 32})
"""What an intact `wire.DISPATCH` asks of the way back."""

OUTGOING = data.StructLayout({"data": WORD, "last": 1})
"""A word of a datagram's body."""

DATAGRAMS = wiring.Signature(
    {
        "begin": Out(1),
        "live": Out(1),
        "occupied": In(1),
        "received": Out(inbound(checked(WORD))),
        "transmit": In(stream.Signature(OUTGOING)),
    }
)
"""Where the network meets the link, as the network sees it. The network keeps `wire.ENVELOPE`.

begin:     pulses when a host is given a new session, no later than the `end` of its OPEN.
live:      that session's lease has not run out, so the serial line is told that the board is busy.
occupied:  the serial line has a live session, so an OPEN from the network must be answered BUSY.
received:  the words after a datagram's envelope, its checksum too, and then an `end`. That is
           `intact` only if the datagram is sound, and an OPEN or DATA of the present session.
transmit:  the body of each ANSWER, at a word in two clocks. `begin` cuts none short. A body that is
           first offered within two clocks of `begin` belongs to the session before.
"""

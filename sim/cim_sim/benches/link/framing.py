"""`Decoder` and `Encoder`, against the cobs package."""

from random import Random
from typing import Any

import cocotb
from cobs import cobs

from ..bench import STALLS, Bench
from .line import trickle


def _messages(random: Random) -> list[bytes]:
    """Runs around the longest block, at the start, in the middle and at the end of a frame."""
    edges = [b"\x07" * size + tail for size in (253, 254, 255) for tail in (b"", b"\0", b"\0\xff")]
    mixed = [bytes(random.choices(b"\0\0\x01\xff", k=random.randrange(1, 20))) for _ in range(20)]
    return [b"\0", *edges, b"\0" + b"\x09" * 520, *mixed]


def _tokens(message: bytes) -> list[dict[str, int]]:
    return [*({"data": byte, "end": 0} for byte in message), {"end": 1}]


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def decoder_undoes_the_stuffing(dut: Any, stall: float) -> None:
    bench = await Bench.start(dut, stall=stall)
    sink, messages = bench.sink("tokens"), _messages(bench.random)
    await trickle(bench, "encoded", b"".join(cobs.encode(message) + b"\0" for message in messages))
    await sink.expect(token for message in messages for token in _tokens(message))


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def encoder_stuffs_and_waits_when_full(dut: Any, stall: float) -> None:
    bench = await Bench.start(dut, stall=stall)
    source, messages = bench.source("tokens"), _messages(bench.random)
    source.send(token for message in messages for token in _tokens(message))
    await bench.cycles(3000)
    sink = bench.sink("encoded")
    for message in messages:
        frame = bytearray()
        while (byte := await sink.receive(1)) != [0]:
            frame.extend(byte)
            assert len(frame) <= 2 * len(message), "the frame does not end"
        assert cobs.decode(frame) == message
    await sink.expect([])

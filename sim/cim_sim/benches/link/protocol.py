"""`Link` against docs/protocol.md, with the bench in the place of both the UART and the core.

The parameters are the link's `limits`, and whether its configuration is `pipelined`.
"""

from typing import Any, Self

import cocotb

from cim_golden import FixedEstimate, FixedSpan, Settings
from cim_golden.fixed import ONE, threshold
from cim_golden.ranks import AXES, BANDS
from cim_hw import wire
from cim_hw.wire import Fault, Frame, Kind

from ..bench import STALLS, Bench, Sink
from .line import frames, result_body, trickle, window_frame

_SETTINGS = Settings(msi=1 / 8, alpha=1e-300)
_TWO = [(1, 2), (3, 4)]
_LONGEST_REPLY = 2 * wire.MAX_REGIONS * wire.REGION.size


class _Host:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.limits = bench, bench.parameters["limits"]
        self.line = bench.sink("transmit")

    @classmethod
    async def start(cls, dut: Any, stall: float = 0) -> Self:
        host = cls(await Bench.start(dut, stall=stall))
        await host.open(0x5A)
        return host

    async def send(self, data: bytes) -> None:
        await trickle(self.bench, "received", ({"data": byte} for byte in data))

    async def piece(self) -> bytes:
        """What comes before the next delimiter that follows anything."""
        piece = bytearray()
        for _ in range(_LONGEST_REPLY):
            (byte,) = await self.line.receive(1, timeout=2000)
            if byte:
                piece.append(byte)
            elif piece:
                return bytes(piece)
        raise AssertionError("bytes keep coming, but no frame ends")

    async def reply(self) -> Frame:
        return Frame.decode(await self.piece())

    async def open(self, nonce: int) -> None:
        await self.send(wire.DELIMITER + Frame(Kind.OPEN, nonce).encode())
        identity = Frame(Kind.IDENTITY, nonce, self.limits.pack()).encode()
        deadline = self.bench.cycle + 20_000
        while await self.piece() + wire.DELIMITER != identity:
            assert self.bench.cycle < deadline, "frames keep coming, but not the identity"
        assert (self.bench.get("busy"), self.bench.get("error")) == (0, 0)

    async def expect_fault(self, reason: Fault) -> None:
        reply = await self.reply()
        assert (reply.kind, reply.body) == (Kind.FAULT, bytes([reason]))
        assert self.bench.get("error")

    def core(self) -> Sink:
        """The core's input. A serial one stays ready until it has had a sample."""
        sink = self.bench.sink("samples")
        sink.stall *= self.bench.parameters["pipelined"]
        return sink

    def rows(self, count: int) -> list[tuple[int, int]]:
        draw = self.bench.random.choice
        values = [0, 0, -1, 1, 256, -32768, 32767, 0x1234]
        return [(draw(values), draw(values)) for _ in range(count)]


def _samples(rows: list[tuple[int, int]], settings: Settings = _SETTINGS) -> list[dict[str, Any]]:
    items: list[dict[str, Any]] = [{"x": x, "y": y, "last": 0} for x, y in rows]
    items[-1] |= {
        "last": 1,
        "settings": {"depth": settings.depth, "threshold": threshold(settings)},
    }
    return items


def _records(estimate: FixedEstimate, cycles: int) -> list[dict[str, int]]:
    regions = [
        {"axis": AXES.index(r.axis), "band": BANDS.index(r.band), "n": r.n, "tau": r.tau}
        | {"first": r.cells[0], "end": r.cells[1], "statistic": ONE - 1, "cycles": 12345}
        for r in estimate.regions
    ]
    summary = {"n": sum(r.n for r in estimate.regions), "tau": estimate.tau, "end": 64, "last": 1}
    return [*regions, summary | {"statistic": estimate.statistic, "cycles": cycles}]


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def cuts_windows_all_round_the_ring(dut: Any, stall: float) -> None:
    host = await _Host.start(dut, stall)
    core, random = host.core(), host.bench.random
    signal: list[tuple[int, int]] = []
    first = tag = 0
    while len(signal) < 3 * host.limits.ring:
        first = random.randint(first, len(signal)) if host.limits.ranker else len(signal)
        n = random.randint(max(2, len(signal) - first), host.limits.max_window)
        fresh = host.rows(first + n - len(signal))
        signal += fresh
        settings = Settings(2.0 ** -random.randrange(7), random.random())
        await host.send(window_frame(tag, first, n, fresh, settings))
        await core.expect(_samples(signal[first:], settings))
        tag += 1
    assert host.bench.get("busy")


@cocotb.test()
async def a_pipelined_core_gets_a_sample_a_clock(dut: Any) -> None:
    host = await _Host.start(dut)
    core, n = host.core(), host.limits.max_window
    await host.send(window_frame(0, 0, n, host.rows(n), _SETTINGS))
    await core.receive(n)
    assert core.times[-1] - core.times[0] == (n - 1) * (
        1 if host.bench.parameters["pipelined"] else 2
    )


@cocotb.test()
async def a_core_that_is_ready_by_fits_gets_each_sample_once(dut: Any) -> None:
    host = await _Host.start(dut)
    bench, rows, taken = host.bench, host.rows(host.limits.max_window), []
    await host.send(window_frame(0, 0, len(rows), rows, _SETTINGS))
    cocotb.start_soon(host.send(window_frame(1, len(rows), len(rows), rows, _SETTINGS)))
    for _ in range(40 * len(rows)):
        bench.set("samples_ready", bench.random.getrandbits(1))
        await bench.cycles(1)
        if bench.get("samples_valid") and bench.get("samples_ready"):
            sample = bench.get("samples_payload")
            taken.append((sample["x"], sample["y"]))
    assert taken == 2 * rows


@cocotb.test()
@cocotb.parametrize(stall=STALLS)
async def sends_each_result_in_a_frame(dut: Any, stall: float) -> None:
    host = await _Host.start(dut, stall)
    random, core = host.bench.random, host.bench.source("results")
    host.core()
    for tag, count in enumerate([1, wire.MAX_REGIONS, 2]):
        spans = [
            FixedSpan(random.choice(AXES), random.choice(BANDS), (k // 2, 64 - k // 2), k < 9, tau)
            for k, tau in enumerate(random.choices([-ONE, -1, 0, 777, ONE], k=count))
        ]
        estimate = FixedEstimate(random.choice([ONE, 1]), -ONE + tag, tuple(spans))
        await host.send(window_frame(tag, 2 * tag, 2, _TWO, _SETTINGS))
        await host.bench.cycles(10)
        assert host.bench.get("busy")
        core.send(_records(estimate, 0xFEDCB))
        assert await host.reply() == Frame(Kind.RESULT, tag, result_body(estimate, 0xFEDCB))
        assert not host.bench.get("busy")


@cocotb.test()
async def each_bad_frame_closes_the_session_and_reaches_no_core(dut: Any) -> None:
    host = await _Host.start(dut)
    core, good = host.core(), window_frame(0, 0, 2, _TWO, _SETTINGS)
    body, opening = Frame.decode(good[:-1]).body, Frame(Kind.OPEN, 7).encode()
    cases = [
        (Fault.CHECKSUM, good[:-2] + bytes([good[-2] ^ 0x10, 0])),
        (Fault.CHECKSUM, opening[:-2] + bytes([opening[-2] ^ 0x10, 0])),
        (Fault.KIND, Frame(Kind.RESULT, 0, body).encode()),
        (Fault.ORDER, Frame(Kind.WINDOW, 1, body).encode()),
        (Fault.LENGTH, Frame(Kind.WINDOW, 0, body + b"xy").encode()),
        (Fault.LENGTH, Frame(Kind.WINDOW, 0, body[:4]).encode()),
        (Fault.LENGTH, Frame(Kind.WINDOW, 0).encode()),
        (Fault.CHECKSUM, b"\x02\x02\0"),
        (Fault.CHECKSUM, b"\x02\x01\0"),
    ]
    for nonce, (reason, frame) in enumerate(cases):
        await host.send(frame)
        await host.expect_fault(reason)
        await host.send(good)
        await host.expect_fault(reason)
        await host.open(nonce)
    await trickle(host.bench, "received", [{"broken": 1}])
    await host.expect_fault(Fault.LINE)
    await host.bench.reset()
    await host.send(good)
    await host.expect_fault(Fault.RESET)
    await core.expect([])


@cocotb.test()
@cocotb.parametrize(excess=[0, 1])
async def the_ring_fills_to_the_brim_but_spares_a_waiting_window(dut: Any, excess: int) -> None:
    host = await _Host.start(dut)
    n = host.limits.max_window
    room = host.limits.ring - n - 1  # the checksum takes a place too
    rows, more = host.rows(n), host.rows(room + excess)
    await host.send(window_frame(0, 0, n, rows, _SETTINGS))
    await host.send(window_frame(1, n, len(more), more, _SETTINGS))
    if excess:
        await host.expect_fault(Fault.OVERRUN)
    await host.core().expect(_samples(rows) + ([] if excess else _samples(more)))


@cocotb.test()
async def the_queue_fills_to_the_brim_and_no_further(dut: Any) -> None:
    host = await _Host.start(dut)
    settings = [Settings(alpha=1 / (2 + tag)) for tag in range(host.limits.queue + 1)]
    for tag, each in enumerate(settings):
        assert not host.bench.get("error")
        fresh = [] if tag and host.limits.ranker else [(1, 2)]
        await host.send(window_frame(tag, 0 if host.limits.ranker else tag, 1, fresh, each))
    await host.expect_fault(Fault.OVERRUN)
    expected = [sample for each in settings[:-1] for sample in _samples([(1, 2)], each)]
    await host.core().expect(expected)


@cocotb.test()
async def beats_only_when_active_and_only_between_frames(dut: Any) -> None:
    host = await _Host.start(dut)
    bench, estimate = host.bench, FixedEstimate(1, 1, (FixedSpan("x", "full", (0, 1), 2, 1),))

    async def ticks(count: int) -> bytes:
        for _ in range(count):
            bench.set("tick", 1)
            await bench.cycles(1)
            bench.set("tick", 0)
            await bench.cycles(6)
        return bytes(await host.line.receive(len(host.line)))

    assert await ticks(5) == b""
    await host.send(wire.DELIMITER)
    assert await ticks(5) == bytes(1)
    await host.send(window_frame(0, 0, 2, _TWO, _SETTINGS))
    assert await ticks(5) == bytes(5)
    bench.source("results").send(_records(estimate, 9))
    assert frames(await ticks(80)) == [Frame(Kind.RESULT, 0, result_body(estimate, 9))]
    assert await ticks(5) == b""


@cocotb.test()
async def recovers_from_random_bytes(dut: Any) -> None:
    host = await _Host.start(dut)
    random, core = host.bench.random, host.core()
    for nonce in range(25):
        # Noise after the start of a good frame reaches states that noise alone would not.
        start = window_frame(0, 0, 2, _TWO, _SETTINGS)[: random.randrange(20)]
        alphabet = random.choice([range(256), range(4), range(1, 256)])
        await host.send(start + bytes(random.choices(alphabet, k=random.randrange(100))))
        await host.open(nonce)
        rows = host.rows(3)
        await host.send(window_frame(0, 0, 3, rows, _SETTINGS))
        await core.expect(_samples(rows))
        await host.open(nonce + 100)

"""The instruments that the driver's tests rely on: the cable's time, and its noise."""

import pytest

from cim_hw import wire
from cim_hw.boards import BOARDS
from cim_hw.wire import Frame, Kind
from cim_sim.virtual import Mishap, Noise, VirtualBoard

DATA = bytes(range(256)) * 4


def settle(board):
    line = b""
    while not board.idle:
        line += board.step()
    return line


@pytest.mark.parametrize(("pins", "clocks_a_byte"), [(True, 80), (False, 2)])
def test_only_the_pins_take_a_bit_time(pins, clocks_a_byte):
    board = VirtualBoard(BOARDS["icebreaker"], pins=pins)
    board.send(bytes(2560))
    while board.backlog:
        board.step()
    assert board.time == pytest.approx(2560 * clocks_a_byte / BOARDS["icebreaker"].clock_hz, 0.01)


def test_latency_holds_a_reply_up():
    board = VirtualBoard(BOARDS["icebreaker"], pins=True, latency=0.016)
    settle(board)
    start = board.time
    board.send(Frame(Kind.OPEN, 5).encode())
    while not any(board.step()):
        pass
    assert 0.016 < board.time - start < 0.0161


def test_the_error_led_burns_from_a_fault_to_the_next_session():
    board = VirtualBoard(BOARDS["icebreaker"])
    for line, error in [(b"noise" + wire.DELIMITER, True), (Frame(Kind.OPEN, 5).encode(), False)]:
        board.send(line)
        settle(board)
        assert (board.leds.error, board.leds.busy) == (error, False)


def test_noise_is_seeded_and_takes_no_notice_of_chunks():
    whole, parts = Noise(0.05, seed=3), Noise(0.05, seed=3)
    assert whole.damage(DATA) == parts.damage(DATA[:300]) + parts.damage(DATA[300:]) != DATA
    assert Noise(0).damage(DATA) == DATA


@pytest.mark.parametrize(
    ("mishap", "growth"),
    [("flip", 0), ("lose", -1), ("repeat", 1), ("garbage", 1), ("dropout", -1)],
)
def test_each_mishap_does_harm(mishap, growth):
    damaged = Noise(0.01, mishaps=[Mishap(mishap)]).damage(DATA)
    assert damaged != DATA
    assert (len(damaged) > len(DATA)) - (len(damaged) < len(DATA)) == growth

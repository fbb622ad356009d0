"""`cimfpga bench`. Its figures are counts of simulated clocks, so they can be asserted."""

import json
from dataclasses import replace

import pytest

from cim_hw.boards import BOARDS
from cim_sim import measure
from cimfpga._cli import main

pytestmark = pytest.mark.thorough

KINDS = ["continuous", "adc16", "adc8", "hybrid"]


def bench(capsys, board, *arguments):
    assert main(["bench", "--board", board, *arguments]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "target"), [("ulx3s-85f", 33e6), ("ulx3s-25f", 5e6), ("icebreaker", 48e3)]
)
def test_each_board_reaches_its_rate_on_continuous_data(name, target):
    board = BOARDS[name]
    speed = measure.speed(board.config, "continuous", 4)
    assert board.clock_hz / speed.cycles_per_sample >= target


@pytest.mark.slow
def test_the_largest_core_meets_its_targets_in_cycles(capsys):
    figures = json.loads(bench(capsys, "ulx3s-85f", "--json"))
    cycles = figures["cycles_per_sample"]
    assert (figures["window"], figures["ranked_on_chip"]) == (4096, True)
    assert all(0.9 < cycles[kind] <= 3 for kind in ("continuous", "adc16", "adc8"))
    assert cycles["continuous"] < cycles["hybrid"] <= 1000


def test_the_json_agrees_with_itself(capsys):
    figures = json.loads(bench(capsys, "icebreaker", "--json", "--windows", "1"))
    assert list(figures["cycles_per_sample"]) == KINDS
    for kind, cycles in figures["cycles_per_sample"].items():
        rate = figures["samples_per_second"][kind]
        assert rate * cycles == pytest.approx(figures["clock_mhz"] * 1e6, rel=1e-3)
        # A serial core holds one window at a time.
        assert figures["latency_cycles"][kind] == pytest.approx(cycles * figures["window"], rel=0.3)
    assert 73_000 < figures["link"]["samples_per_second"] < 75_000


def test_the_table_has_each_kind_and_the_slowest_window(capsys, monkeypatch):
    monkeypatch.setattr(measure, "speed", lambda *_: measure.Speed(2.5, 1000))
    monkeypatch.setattr(measure, "corner_vectors", lambda size: [])
    monkeypatch.setattr(measure, "KINDS", ["adc16", "hybrid"])
    lines = bench(capsys, "icebreaker", "--slowest").splitlines()
    assert [line.split()[:2] for line in lines[3:7]] == [[kind, "2.50"] for kind in KINDS]
    assert lines[-2].startswith("The longest found is")
    assert "hybrid window" in lines[-2]


def test_a_wrong_result_gives_no_figures(capsys, monkeypatch):
    simulate = measure.simulate

    def wrong(*arguments):
        for outcome in simulate(*arguments):
            yield replace(outcome, estimate=replace(outcome.estimate, regions=()))

    monkeypatch.setattr(measure, "simulate", wrong)
    assert main(["bench", "--board", "icebreaker"]) == 1
    said = capsys.readouterr()
    assert not said.out
    assert "the result is wrong" in said.err

"""The scripts behind the manual's figures still run."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cimfpga
from cim_golden import fixed_cim
from cimfpga._analysis import beta

pytestmark = pytest.mark.thorough

SCRIPTS = Path(__file__).parents[2] / "scripts"


def run(script, *arguments):
    command = [sys.executable, SCRIPTS / script, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_the_shipped_beta_fit_is_what_the_script_gives(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from fit_beta import TABLE, fit, null_draws

    shipped = json.loads(TABLE.read_text("utf-8"))
    assert shipped["format_version"] == beta.FORMAT_VERSION
    n, a, b = (shipped[key][2] for key in "nab")
    assert fit(null_draws(range(n), shipped["draws"], seed=n)) == pytest.approx((a, b), rel=0.02)


@pytest.mark.slow
def test_the_paper_repeats(tmp_path):
    everything = run("reproduce_paper.py", "--quick", "--out", tmp_path)
    assert everything.returncode == 0, everything.stderr
    assert "skipped doses: it needs dose-omim.csv" in everything.stderr
    plots = {path.stem for path in tmp_path.glob("*.png")}
    assert plots == {
        "bias",
        "boundaries",
        "sensitivity",
        "null",
        "power",
        "tau_null",
        "convergence",
        "equitability",
        "modelling",
    }
    alone = run("reproduce_paper.py", "--quick", "--out", tmp_path, "boundaries")
    assert alone.stdout.startswith("## The first boundary")
    assert alone.stdout in everything.stdout
    assert run("reproduce_paper.py", "--out", tmp_path, "doses").returncode == 1


@pytest.mark.slow
def test_the_benchmark_reports(tmp_path):
    file = tmp_path / "recordings.npz"
    np.savez(file, *np.random.default_rng(0).integers(-999, 999, (2, 4096, 2), np.int16))
    done = run("bench_cpu.py", file, "--seconds", "0")
    assert done.returncode == 0, done.stderr
    for row in ("`rolling`, hop 512", "999 shifts", "90% zeros", "rounded", "Two threads"):
        assert row in done.stdout


@pytest.mark.parametrize("script", ["boards", "cpu", "ethernet", "shifts"])
@pytest.mark.parametrize(
    "array", [np.zeros((4096, 2)), np.zeros(5, np.int16)], ids=["type", "shape"]
)
def test_a_benchmark_names_what_is_wrong_with_its_file(script, array, tmp_path):
    np.savez(file := tmp_path / "wrong.npz", array)
    done = run(f"bench_{script}.py", file)
    assert done.returncode == 2
    assert "wrong.npz must hold int16 arrays of 2 columns" in done.stderr


def test_recordings_shorter_than_a_window_are_joined(tmp_path):
    file = tmp_path / "short.npz"
    np.savez(file, *np.random.default_rng(0).integers(-999, 999, (2, 256, 2), np.int16))
    done = run("bench_boards.py", file, "--board", "icebreaker", "--overlap", "1")
    assert "(1 windows, 0 recoveries)" in done.stdout, done.stderr


def test_a_board_may_differ_from_the_exact_result_only_as_its_model_does(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from recordings import check_board

    pairs = np.random.default_rng(0).integers(-99, 99, (3, 2, 50), np.int16)
    found = np.array([fixed_cim(*pair).scaled().statistic for pair in pairs])
    exact = found + np.array([1e-5, 0.1, 0])
    check_board("the board", found, exact, pairs.__getitem__)
    for wrong in (found[1] + 2**-16, np.nan):
        with pytest.raises(SystemExit, match="result 1 of the board"):
            check_board("the board", [found[0], wrong, found[2]], exact, pairs.__getitem__)


def test_the_shift_benchmark_knows_which_rotation_each_resample_is(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from bench_shifts import SEED, _rotated

    x, y = np.random.default_rng(0).integers(-999, 999, (2, 60), np.int16)
    drawn = cimfpga.test(x, y, "shift", 9, SEED).null_distribution
    assert [cimfpga.cim(*_rotated(x, y, 9, i)).statistic for i in range(9)] == pytest.approx(drawn)


def test_the_rule_of_the_ties_warning_follows_the_nulls(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from tie_rule import CONTINUOUS, HARMLESS, MISLEADING, simulate

    rare, even = (simulate(kind, CONTINUOUS, 500, 50) for kind in ("1% class", "50% class"))
    assert (rare.inflation > MISLEADING, rare.warned()) == (True, 1)
    assert (even.inflation < HARMLESS, even.warned()) == (True, 0)

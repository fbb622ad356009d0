"""What every command shares."""

import subprocess
import sys

import pytest

import cimfpga
from cimfpga._cli import main
from cimfpga._cli.commands import run


def test_help_loads_nothing_heavy():
    code = (
        "import atexit, sys; from cimfpga._cli import main\n"
        "heavy = {'numba', 'amaranth', 'pandas', 'matplotlib'}\n"
        "atexit.register(lambda: print(heavy & set(sys.modules)))\n"
        "main(['--help'])"
    )
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "stream" in shown.stdout
    assert shown.stdout.endswith("set()\n")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"cimfpga {cimfpga.__version__}\n"


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (cimfpga.LinkError("no \x1b[2Janswer"), 1, "error: no \\x1b[2Janswer"),
        (PermissionError(13, "Permission denied", "a.csv"), 1, "error: a.csv: Permission denied"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line(failure, status, message, monkeypatch, capsys):
    def fail(args):
        raise failure

    monkeypatch.setattr(run, "run", fail)
    assert main(["run", "a.csv"]) == status
    assert capsys.readouterr() == ("", f"cimfpga: {message}\n")


@pytest.mark.parametrize("text", ["1/0", "half"])
def test_a_bad_fraction(text, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "a.csv", "--msi", text])
    assert "such as 0.2 or 1/64" in capsys.readouterr().err

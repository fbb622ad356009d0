"""`cimfpga flash`, with a script in openFPGALoader's place."""

import json
import sys

import pytest

from cim_hw.synth import report
from cimfpga._cli import main

ECP5, ICE40 = b"\xff\0Part\0\xff\xff\xff\xbd\xb3", b"\xff\0\0\xff\x7e\xaa\x99\x7e"


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """The file in which the mock loader notes its arguments."""
    loader, notes = tmp_path / "mock loader", tmp_path / "calls.json"
    loader.write_text(
        f"#!{sys.executable}\nimport json, os, sys\n"
        f"json.dump(sys.argv[1:], open({str(notes)!r}, 'w'))\n"
        "sys.exit(int(os.environ.get('MOCK_STATUS', 0)))\n"
    )
    loader.chmod(0o755)
    monkeypatch.setenv("OPENFPGALOADER", str(loader))
    monkeypatch.chdir(tmp_path)
    return notes


def built(folder, board="ulx3s-85f", content=ECP5):
    folder.mkdir()
    (folder / "it.bit").write_bytes(content)
    report.write(folder, {"board": board, "bitstream": "it.bit"})
    return folder


@pytest.mark.parametrize(
    ("board", "content", "options", "wanted"),
    [
        ("ulx3s-85f", ECP5, [], ["--board", "ulx3s"]),
        ("ulx3s-25f", ECP5, ["--persist"], ["--board", "ulx3s", "--write-flash"]),
        ("icebreaker", ICE40, ["--persist"], ["--board", "ice40_generic"]),
    ],
)
def test_a_build_folder_names_its_board(tmp_path, calls, board, content, options, wanted):
    folder = built(tmp_path / "-a build; $x", board, content)
    assert main(["flash", *options, f"./{folder.name}"]) == 0
    assert json.loads(calls.read_text()) == [*wanted, str(folder / "it.bit")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out", "--board", "ulx3s-25f"], "built for ulx3s-85f"),
        (["out/it.bit"], "say with --board"),
        (["out/it.bit", "--board", "icebreaker"], "not a bitstream for an ice40"),
        (["missing"], "does not exist"),
        (["."], "holds no report.json"),
    ],
)
def test_nothing_is_loaded_in_doubt(tmp_path, calls, capsys, arguments, message):
    built(tmp_path / "out")
    assert main(["flash", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not calls.exists()


@pytest.mark.parametrize("text", ["", "[]", '{"board": "icebreaker"}'])
def test_a_foreign_report_is_refused(tmp_path, calls, capsys, text):
    (built(tmp_path / "out") / "report.json").write_text(text)
    assert main(["flash", "out"]) == 1
    assert "is not a report" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [("MOCK_STATUS", "3", "failed with status 3"), ("OPENFPGALOADER", "gone", "apt install")],
)
def test_the_loaders_trouble_is_reported(
    tmp_path, calls, monkeypatch, capsys, variable, value, message
):
    monkeypatch.setenv(variable, value)
    assert main(["flash", str(built(tmp_path / "out"))]) == 1
    assert message in capsys.readouterr().err

"""Every example in the manual and in the docstrings runs, and prints what it shows."""

import doctest
import importlib
import os
import re
import subprocess
import sysconfig
import textwrap
from pathlib import Path

import pytest

from cim_hw import Config, boards
from cim_hw.export import export
from cim_hw.synth.pll import Pll
from cim_sim.toolchain import verilator

pytestmark = pytest.mark.thorough

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE

# These set up the environment, are checks of their own, need a board, or run until Ctrl-C.
NOT_RUN = re.compile(r"^(make|pip|source|pytest) |-m cim_sim|flash|/dev/(tty|pts)|virtual-board")
SLOW = re.compile(r"cimfpga (synth|bench|verify|export --out)|python scripts/")


def title(page):
    return page.relative_to(ROOT).as_posix()


def commands():
    """Each command line once, with the output that a page shows for it, if any does."""
    found = {}
    for page in PAGES:
        blocks = re.findall(r"(?ms)^```(sh|console)\n(.*?)^```", page.read_text(encoding="utf-8"))
        for kind, block in blocks:
            if kind == "sh":
                found = dict.fromkeys(re.sub(r" +#.*", "", block).splitlines()) | found
            else:
                found |= dict(part.split("\n", 1) for part in re.split(r"(?m)^\$ ", block)[1:])
    return [
        pytest.param(line, shown, id=line, marks=[pytest.mark.slow] if SLOW.match(line) else [])
        for line, shown in sorted(found.items())
        if not NOT_RUN.search(line)
    ]


def snippet(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    (block,) = re.findall(rf"(?s)```{language}\n(.*?)```", text)
    return textwrap.dedent(block)


def modules():
    for path in sorted(ROOT.glob("[ghs]*/cim*/**/*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            _, *parts = path.relative_to(ROOT).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.fixture(autouse=True)
def in_a_copy_of_the_checkout(tmp_path, monkeypatch):
    for folder in ("examples", "scripts"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


@pytest.mark.parametrize(("line", "shown"), commands())
def test_command(line, shown):
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(["bash", "-o", "pipefail", "-c", line], input="", **output)
    assert done.returncode == 0, done.stdout
    printed = re.sub(r"(?m)^(Generating|Compiling|Compiled) .*\n", "", done.stdout)
    assert shown is None or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", [p for p in PAGES if b">>> " in p.read_bytes()], ids=title)
def test_page(page):
    result = doctest.testfile(str(page), module_relative=False, optionflags=FLAGS, encoding="utf-8")
    assert result.attempted > result.failed == 0


@pytest.mark.parametrize("name", list(modules()))
def test_docstrings(name):
    result = doctest.testmod(importlib.import_module(name), optionflags=FLAGS)
    assert result.attempted > result.failed == 0


def test_the_verilog_instance_connects_each_port_at_its_width(tmp_path):
    (tmp_path / "user.v").write_text(f"""
        module user(input clk, rst, sample_valid, sample_last, input [15:0] x, y,
                    output sample_ready, beat_valid, is_summary, output [127:0] beat);
        {snippet("embedding.md", "verilog")}
        endmodule
    """)
    core = export("core", Config(max_window=4, lanes=1, counters=1, pipelined=False), "cim_core")
    (tmp_path / "core.v").write_text(core)
    (tmp_path / "only.vlt").write_text('`verilator_config\nlint_off -file "core.v"\n')
    verilator().run(["--lint-only", "only.vlt", "user.v", "core.v"], tmp_path)


def test_the_added_board_has_a_clock_that_its_pll_makes():
    board = eval(snippet("building.md", "python"), vars(boards))
    pll = Pll.nearest(board.family, board.oscillator_hz, board.clock_hz)
    assert pll.output_hz == board.clock_hz


@pytest.mark.parametrize("page", PAGES, ids=title)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]

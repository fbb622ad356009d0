"""Planting mutants in copies of the RTL, and running the testbenches on them."""

import os
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from ..checking import CheckError
from . import trial
from .benches import BENCHES, PACKAGE, survey
from .faults import Mutant, mutants

EQUIVALENT = Path(__file__).with_name("equivalent.toml")
_DECLARATIONS = ("layouts.py", "ports.py", "config.py", "wire.py", "verilog.py", "link/streams.py")
"""Files that benches build on too, and that hold no logic."""
_BENCHES_IF_EQUIVALENT = 2
"""Enough to show up a wrong reason in either form of the block."""


@dataclass(frozen=True)
class Verdict:
    """The bench that killed `mutant`, and why it is equivalent, as far as there are such."""

    mutant: Mutant
    killer: str | None
    reason: str | None


class Campaign:
    """Tries mutants, each on the benches that build its line, the smallest first.

    The compiled mutants stay in `folder`, so a second run compiles only what has changed.
    """

    def __init__(self, folder: Path, most_benches: int | None = None) -> None:
        self._folder, self._most = folder.absolute(), most_benches or len(BENCHES)
        surveys = {name: survey(bench) for name, bench in BENCHES.items()}
        self._surveys = dict(sorted(surveys.items(), key=lambda item: item[1].size))
        self._require_sound = cache(self._run_sound)
        self.reasons: dict[str, str] = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8"))

    def files(self) -> list[str]:
        """The files of the RTL, relative to its package."""
        built = {file for found in self._surveys.values() for file, _ in found.lines}
        return sorted(built - set(_DECLARATIONS))

    def verdicts(self, file: str, seed: int) -> Iterator[Verdict]:
        """Try the file's mutants in turn, but for those that change no logic or do not build."""
        source = (PACKAGE / file).read_text(encoding="utf-8")
        for mutant in mutants(file, source, seed):
            line, reason = (file, mutant.node.lineno), self.reasons.get(mutant.name)
            benches = [name for name, found in self._surveys.items() if line in found.lines]
            most = _BENCHES_IF_EQUIVALENT if reason else self._most
            sound = {name: self._surveys[name].fingerprint for name in benches}
            verdict = self._trial({file: mutant.apply(source)}, most, sound)
            outcome, _, killer = verdict.partition(" ")
            if outcome == trial.KILLED:
                self._require_sound(killer)
            if outcome != trial.UNUSABLE:
                yield Verdict(mutant, killer or None, reason)

    def _run_sound(self, bench: str) -> None:
        """A bench that fails anyway has killed nothing."""
        if self._trial({}, 1, {bench: "none"}) != trial.SURVIVED:
            raise CheckError(f"the bench {bench!r} fails without any mutant")

    def _trial(self, changes: dict[str, str], most: int, sound: dict[str, str]) -> str:
        with TemporaryDirectory() as folder:
            copy, verdict = Path(folder, PACKAGE.name), Path(folder, "verdict")
            shutil.copytree(PACKAGE, copy)
            for file, source in changes.items():
                (copy / file).write_text(source, encoding="utf-8")
            path = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
            variables = {"PYTHONPATH": path, "CIMFPGA_CACHE": str(self._folder)}
            benches = [word for pair in sound.items() for word in pair]
            done = subprocess.run(
                [sys.executable, "-m", trial.__name__, verdict, str(most), *benches],
                cwd=folder,
                env=os.environ | variables | {"COCOTB_MAX_FAILURES": "1"},
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode:
                cause = done.stderr.strip().rpartition("\n")[2]
                raise CheckError(f"a trial of {', '.join(changes or sound)} broke down: {cause}")
            return verdict.read_text(encoding="utf-8")

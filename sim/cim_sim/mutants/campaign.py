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
from threading import Lock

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
        self._fingerprint, self._elaborating = cache(self._sound_fingerprint), Lock()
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
            if verdict := self._verdict(mutant, {file: mutant.apply(source)}):
                yield verdict

    def _verdict(self, mutant: Mutant, changes: dict[str, str]) -> Verdict | None:
        line, reason = (mutant.file, mutant.node.lineno), self.reasons.get(mutant.name)
        passed, most = 0, _BENCHES_IF_EQUIVALENT if reason else self._most
        for bench in (name for name, found in self._surveys.items() if line in found.lines):
            outcome = self._trial(changes, bench, self._fingerprint(bench))
            if outcome == trial.UNBUILT:
                return None
            if outcome == trial.FAILED:
                self._require_sound(bench)
                return Verdict(mutant, bench, reason)
            passed += outcome == trial.PASSED
            if passed == most:
                break
        return Verdict(mutant, None, reason) if passed else None

    def _sound_fingerprint(self, bench: str) -> str:
        with self._elaborating:
            return BENCHES[bench].fingerprint()

    def _run_sound(self, bench: str) -> None:
        """A bench that fails anyway has killed nothing."""
        if self._trial({}, bench, "none") != trial.PASSED:
            raise CheckError(f"the bench {bench!r} fails without any mutant")

    def _trial(self, changes: dict[str, str], bench: str, sound: str) -> str:
        with TemporaryDirectory() as folder:
            copy, outcome = Path(folder, PACKAGE.name), Path(folder, "outcome")
            shutil.copytree(PACKAGE, copy)
            for file, source in changes.items():
                (copy / file).write_text(source, encoding="utf-8")
            path = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
            variables = {"PYTHONPATH": path, "CIMFPGA_CACHE": str(self._folder)}
            done = subprocess.run(
                [sys.executable, "-m", trial.__name__, outcome, bench, sound],
                cwd=folder,
                env=os.environ | variables | {"COCOTB_MAX_FAILURES": "1"},
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode:
                cause = done.stderr.strip().rpartition("\n")[2]
                raise CheckError(f"a trial of {', '.join(changes) or bench} broke down: {cause}")
            return outcome.read_text(encoding="utf-8")

"""The process that meets a mutant: it finds a changed copy of `cim_hw` first on its path.

Its arguments are a file for the outcome, a bench's name, and the fingerprint of its sound design.
"""

import sys
from pathlib import Path

UNBUILT, UNCHANGED, PASSED, FAILED = "unbuilt", "unchanged", "passed", "failed"


def _trial(name: str, sound: str) -> str:
    from .benches import BENCHES

    try:
        if BENCHES[name].fingerprint() == sound:
            return UNCHANGED
    except Exception:  # whatever Amaranth refuses could never reach a chip
        return UNBUILT
    try:
        BENCHES[name].run()
    except AssertionError:
        return FAILED
    return PASSED


if __name__ == "__main__":
    _, outcome, name, sound = sys.argv
    Path(outcome).write_text(_trial(name, sound), encoding="utf-8")

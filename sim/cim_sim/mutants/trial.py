"""The process that meets a mutant: it finds a changed copy of `cim_hw` first on its path.

Its arguments are a file for the verdict, how many benches to run at most, and then each bench's
name and the fingerprint of its sound design.
"""

import sys
from pathlib import Path

UNUSABLE, SURVIVED, KILLED = "unusable", "survived", "killed"


def _trial(most: int, sound: dict[str, str]) -> str:
    from .benches import BENCHES

    passed = 0
    for name, fingerprint in sound.items():
        try:
            if BENCHES[name].fingerprint() == fingerprint:
                continue
        except Exception:  # whatever Amaranth refuses could never reach a chip
            return UNUSABLE
        try:
            BENCHES[name].run()
        except AssertionError:
            return f"{KILLED} {name}"
        passed += 1
        if passed == most:
            break
    return SURVIVED if passed else UNUSABLE


if __name__ == "__main__":
    _, verdict, most, *benches = sys.argv
    sound = dict(zip(benches[::2], benches[1::2], strict=True))
    Path(verdict).write_text(_trial(int(most), sound), encoding="utf-8")

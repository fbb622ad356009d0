"""Seeded mishaps on the link."""

import random
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from math import inf


class Mishap(Enum):
    """What can happen at a byte."""

    FLIP = "flip"
    """One of its bits is inverted."""
    LOSE = "lose"
    REPEAT = "repeat"
    GARBAGE = "garbage"
    """Up to 64 random bytes come before it."""
    DROPOUT = "dropout"
    """It is lost with up to 255 more of its burst, as when a buffer overflows."""
    RESET = "reset"
    """The board is reset a moment later."""


class Noise:
    """One of `mishaps` at a share `rate` of the bytes, in either direction. `log` counts them."""

    def __init__(self, rate: float, *, seed: int = 0, mishaps: Iterable[Mishap] = Mishap) -> None:
        if not 0 <= rate <= 1:
            raise ValueError(f"the fault rate must be from 0 to 1, not {rate}")
        self.log: Counter[Mishap] = Counter()
        self._rate, self._mishaps, self._random = rate, list(mishaps), random.Random(seed)
        self._to_drop = 0
        self._until_reset = inf

    def damage(self, data: bytes) -> bytes:
        """What arrives of `data`."""
        arrives = bytearray()
        for byte in data:
            if self._to_drop:
                self._to_drop -= 1
            elif self._random.random() < self._rate:
                arrives.extend(self._befall(byte))
            else:
                arrives.append(byte)
        return bytes(arrives)

    def end_burst(self) -> None:
        """Take note that the line has fallen idle."""
        self._to_drop = 0

    def resets_now(self) -> bool:
        """Whether to reset the board before its next step."""
        self._until_reset -= 1
        due = self._until_reset < 0
        if due:
            self._until_reset = inf
        return due

    def _befall(self, byte: int) -> list[int]:
        mishap, draw = self._random.choice(self._mishaps), self._random.randrange
        self.log[mishap] += 1
        match mishap:
            case Mishap.FLIP:
                return [byte ^ 1 << draw(8)]
            case Mishap.LOSE:
                return []
            case Mishap.REPEAT:
                return [byte, byte]
            case Mishap.GARBAGE:
                return [*self._random.randbytes(draw(1, 65)), byte]
            case Mishap.DROPOUT:
                self._to_drop = draw(256)
                return []
            case Mishap.RESET:
                self._until_reset = draw(16)
                return [byte]

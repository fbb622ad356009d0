"""For cocotb alone: the link's protocol bench, with a note of each reply that it decodes."""

import os

from cim_hw.wire import Frame

from ..benches.link.protocol import *  # noqa: F403
from .protocol import NOTES_VARIABLE, bin_of

_decode = Frame.decode


def _decode_and_note(encoded: bytes) -> Frame:
    frame = _decode(encoded)
    if name := bin_of(frame):
        with open(os.environ[NOTES_VARIABLE], "a", encoding="utf-8") as notes:
            print(name, file=notes)
    return frame


Frame.decode = staticmethod(_decode_and_note)  # type: ignore[method-assign]

"""WAV files. Integer samples stay integers, so that 16-bit audio reaches a board as it is."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import soundfile

from .source import Block, Request, Source, numbered, readable_as

# libsndfile aligns a sample with the top of the type that it is read as.
_TYPE_AND_PADDING = {
    "PCM_U8": ("int16", 8),
    "PCM_S8": ("int16", 8),
    "PCM_24": ("int32", 8),
    "PCM_32": ("int32", 0),
    "FLOAT": ("float32", 0),
    "DOUBLE": ("float64", 0),
}


def open_wav(file: BinaryIO, request: Request, stack: ExitStack) -> Source:
    """A column for each channel."""
    with readable_as("a WAV file"):
        sound = stack.enter_context(soundfile.SoundFile(file))
    dtype, padding = _TYPE_AND_PADDING.get(sound.subtype, ("int16", 0))

    def read(chosen: list[int]) -> Iterator[Block]:
        step, done = request.block_rows(sound.frames, sound.channels), 0
        with readable_as("a WAV file"):
            while len(frames := sound.read(step, dtype, always_2d=True)):
                frames = frames >> padding if padding else frames
                lines = range(done + 1, done + len(frames) + 1)
                yield Block([frames[:, index] for index in chosen], lines)
                done += len(frames)

    names = ["left", "right"] if sound.channels == 2 else numbered(sound.channels)
    return Source(names=names, data=range(sound.channels), blocks=read, rate=sound.samplerate)

"""Bare interleaved samples, as `arecord`, `sox` and software radios write them."""

import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .._errors import CimWarning
from .source import Block, Request, Source, numbered


def open_raw(file: BinaryIO, request: Request) -> Source:
    """A column for each channel of little-endian samples, handed over as they come."""
    kind, channels = request.raw, request.channels
    # NumPy has no 3-byte type: such a sample is put at the top of an int32, and shifted down.
    dtype = np.dtype("int32" if kind == "int24" else kind).newbyteorder("<")
    frame_size = channels * (3 if kind == "int24" else dtype.itemsize)

    def read(chosen: list[int]) -> Iterator[Block]:
        data, done = b"", 0
        while chunk := file.read(1 << 18):
            data += chunk
            count = len(data) // frame_size
            whole, data = (
                np.frombuffer(data, np.uint8, count * frame_size),
                data[count * frame_size :],
            )
            if kind == "int24":
                samples = np.pad(whole.reshape(-1, 3), ((0, 0), (1, 0))).view(dtype) >> 8
            else:
                samples = whole.view(dtype)
            frames = samples.reshape(count, channels)
            yield Block([frames[:, index] for index in chosen], range(done + 1, done + count + 1))
            done += count
        if data:
            warnings.warn(
                f"the input ends {len(data)} bytes into a frame of {frame_size}; "
                "check --raw and --channels",
                CimWarning,
                stacklevel=2,
            )

    return Source(names=numbered(channels), data=range(channels), blocks=read)

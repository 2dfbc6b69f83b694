"""The chunks of an array as files of Zarr's format 2.

Zarr lays out a store, in `_skeleton.py`. A chunk is a whole file, so it is read and written here
with Zarr's codec alone: Zarr's event loop would cost several times as much, and each worker would
have to import it.
"""

import json
from typing import Any, NamedTuple, Self

import numcodecs
import numpy as np

from study._types import Array

CHECKSUMS = "checksums/crc32"  # in a group of its own, which xarray passes over
DIMENSIONS = "_ARRAY_DIMENSIONS"
COMPRESSOR = numcodecs.Blosc("lz4", 1, numcodecs.Blosc.SHUFFLE)
_HEADER = 16  # bytes of Blosc's, the last four of which give the length of the file


class Layout(NamedTuple):
    """An array that is cut into chunks along its first dimension only."""

    name: str
    rows: int
    chunk_shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @classmethod
    def parse(cls, name: str, text: bytes | None) -> Self:
        """Read a `.zarray` file. A damaged one raises ValueError, LookupError or TypeError."""
        found = json.loads(text or b"")
        shape, chunks = found["shape"], found["chunks"]
        if shape[1:] != chunks[1:] or chunks[0] < 1 or found["compressor"]["id"] != "blosc":
            raise ValueError(f"{name} is not laid out as it was written")
        return cls(name, shape[0], tuple(chunks), np.dtype(found["dtype"]))

    @property
    def chunks(self) -> int:
        return -(-self.rows // self.chunk_shape[0])

    def file(self, index: int) -> str:
        return f"{self.name}/{index}" + ".0" * len(self.chunk_shape[1:])

    def encode(self, values: Array) -> bytes:
        if values.shape != self.chunk_shape:  # the last chunk is filled up
            whole = np.zeros(self.chunk_shape, self.dtype)
            if self.dtype.kind == "f":
                whole[:] = np.nan
            whole[: len(values)] = values
            values = whole
        return COMPRESSOR.encode(np.ascontiguousarray(values, self.dtype))

    def decode(self, index: int, data: bytes | None) -> Array:
        """Return a chunk's rows. A damaged file raises ValueError or RuntimeError."""
        # Blosc trusts its header, and would read past the end of a file that was cut short.
        if not data or int.from_bytes(data[_HEADER - 4 : _HEADER], "little") != len(data):
            raise ValueError(f"{self.file(index)} is missing or cut short")
        values = np.empty(self.chunk_shape, self.dtype)
        if int.from_bytes(data[4:8], "little") != values.nbytes:
            raise ValueError(f"{self.file(index)} has another size")
        COMPRESSOR.decode(data, values.view(np.uint8))
        return values[: self.rows - index * len(values)]

"""An .npz file, seen as an HDF5 file is: nested groups of arrays that are read when indexed."""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.ensembles._source import kept_open, unpacked

_MAPPED_FROM = 2**22  # bytes


class _Stored:
    """One array, of which only the header is read so far."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive, self._name = archive, name
        layout = np.lib.format
        with archive.open(name) as stream:
            old = layout.read_magic(stream) == (1, 0)
            read = layout.read_array_header_1_0 if old else layout.read_array_header_2_0
            self.shape, self._fortran, self.dtype = read(stream)
            self._offset = stream.tell()
        self._values: Array | None = None

    def __getitem__(self, index: Any) -> Array:
        if self.dtype.hasobject:
            raise StudyError("it holds pickled objects, which are never loaded. Save plain arrays.")
        if self._values is None:
            large = math.prod(self.shape) * self.dtype.itemsize > _MAPPED_FROM
            path = str(self._archive.filename)
            self._values = kept_open(path, self._name, self._mapped) if large else self._loaded()
        return self._values[index]

    def _loaded(self) -> Array:
        with self._archive.open(self._name) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    def _mapped(self) -> Array:
        order: Any = "F" if self._fortran else "C"
        with self._archive.open(self._name) as stream, unpacked(stream) as copy:
            return np.memmap(copy, self.dtype, "r", self._offset, self.shape, order)


class Group(Mapping[str, Any]):
    def __init__(self, archive: zipfile.ZipFile, tree: dict[str, Any]) -> None:
        self._archive, self._tree = archive, tree

    def __getitem__(self, name: str) -> Any:
        item = self._tree[name]
        return (
            Group(self._archive, item) if isinstance(item, dict) else _Stored(self._archive, item)
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._tree)

    def __len__(self) -> int:
        return len(self._tree)


def root(path: str) -> Group:
    """Return the file's arrays, in groups where their names have slashes."""

    def make() -> Group:
        archive = zipfile.ZipFile(os.path.abspath(path))
        tree: dict[str, Any] = {}
        for name in archive.namelist():
            *groups, last = name.removesuffix(".npy").split("/")
            place = tree
            for group in groups:
                place = place.setdefault(group, {})
            place[last] = name
        return Group(archive, tree)

    return kept_open(path, "/", make)

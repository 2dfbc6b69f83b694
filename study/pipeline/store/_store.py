"""The Zarr store of a study: claiming it, writing chunks, and knowing which of them are whole.

`.zattrs` is written first and says whose the folder is. `.zmetadata` is written once all arrays
exist. A chunk counts as done only when its checksums, written after its data, are there.
"""

import json
import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self, TypeVar

import numpy as np

from study._errors import StudyError
from study._types import Array, Json
from study.pipeline._work import FORMAT_VERSION, MARK, Index, Values, Variable, Work
from study.pipeline.store._chunks import CHECKSUMS, DIMENSIONS, Layout
from study.pipeline.store._difference import first_difference
from study.pipeline.store._location import Location

T = TypeVar("T")

REPLACE = "Choose another --out, or replace it with --overwrite."
# Zarr warns of a file in a group that it does not know, but not of one in an array's folder.
_KEPT = f"{CHECKSUMS}/kept-"

# What each process has read of the stores that it works on.
_layouts: dict[tuple[str, str], Layout] = {}  # by store and array
_confirmed: dict[
    str, bytes | None
] = {}  # by store, the `.zattrs` that was last found to be its own


@dataclass(frozen=True)
class Store:
    """A store and the attributes that it was found with. Tasks carry this object."""

    location: Location
    attrs: Json

    def __repr__(self) -> str:
        return f"<store {self.location}>"

    @classmethod
    def find(cls, location: Location) -> Self | None:
        """Return our store, or None if the place is vacant. Anything else is refused."""
        with location.errors("read"):
            # In this order, since another run may claim the place in between.
            vacant, text = location.is_vacant(), location.read(".zattrs")
        if vacant and text is None:
            return None
        try:
            attrs = json.loads(text or b"")
            version = attrs[MARK]
            if version <= FORMAT_VERSION:
                _ = (
                    attrs["rows"] // attrs["chunk_size"],
                    attrs["variables"],
                    json.loads(attrs["identity"]),
                )
        except (ValueError, KeyError, TypeError, ZeroDivisionError):
            raise StudyError(
                f"{location} holds something that is not an eos-study store, and is left as it is. "
                "Choose another path."
            ) from None
        if version > FORMAT_VERSION:
            raise StudyError(
                f"{location} has format version {version}, and this eos-study reads up to "
                f"{FORMAT_VERSION}. Upgrade eos-study."
            )
        return cls(location, attrs)

    @classmethod
    def existing(cls, location: Location) -> Self:
        if (store := cls.find(location)) is None:
            raise StudyError(
                f"there is no store at {location}. Check the path, or make one with `eos-study "
                "run`."
            )
        return store

    @classmethod
    def claim(cls, location: Location, work: Work, replace: bool = False) -> Self:
        """Mark a place as this work's, unless another run got there first."""
        attrs = work.attributes() | {"variables": " ".join(work.stored)} | _extent(work)
        with location.errors("write"):
            location.write(".zattrs", json.dumps(attrs, indent=1).encode(), replace)
        return cls.existing(location)

    @property
    def rows(self) -> int:
        return self.attrs["rows"]

    @property
    def chunk_size(self) -> int:
        return self.attrs["chunk_size"]

    @property
    def chunks(self) -> int:
        return -(-self.rows // self.chunk_size)

    @property
    def names(self) -> list[str]:
        """The variables along the rows, in the order of their checksums."""
        return self.attrs["variables"].split()

    @property
    def again(self) -> str:
        return f"Run the same `eos-study {self.attrs.get('command', 'run')}` command again"

    @property
    def _index_checksums(self) -> dict[str, int]:
        return json.loads(self.attrs["index_checksums"])

    @cached_property
    def _stamp(self) -> str:
        return f"{self.attrs['identity']} {self.chunk_size}"

    def require(self, work: Work) -> None:
        """Refuse a store of another study, naming what differs."""
        command = self.attrs.get("command", "run")
        if command != work.attrs.get("command", "run"):
            raise StudyError(
                f"{self.location} holds a different study, of `eos-study {command}`. {REPLACE}"
            )
        if work.format_version > self.attrs[MARK]:
            reason = work.outdated or "its layout has changed."
            raise StudyError(
                f"{self.location} was written by an earlier release: {reason} It still opens, but "
                f"is not resumed. {REPLACE}"
            )
        if difference := first_difference(json.loads(self.attrs["identity"]), work.identity):
            raise StudyError(f"{self.location} holds a different study: {difference}. {REPLACE}")

    def keep(self, name: str, data: bytes) -> None:
        """Write a side file, such as a checkpoint, whole or not at all. `clear` removes it."""
        with self.location.errors("write"):
            self.location.write(_KEPT + name, data)

    def kept(self, name: str) -> bytes | None:
        with self.location.errors("read"):
            return self.location.read(_KEPT + name)

    def discard(self, name: str) -> None:
        with self.location.errors("delete from"):
            self.location.remove(_KEPT + name)

    def clear(self) -> None:
        """Delete our arrays and nothing else. If that is cut short, the store is unfinished."""
        with self.location.errors("delete from"):
            arrays = filter(str.isidentifier, [*self._index_checksums, *self.names])
            for name in (".zmetadata", "checksums", *arrays):
                self.location.remove(name)

    def prepared(self, work: Work) -> Self:
        """Write all but the results, over whatever is there. Two runs write the same bytes."""
        from study.pipeline.store._skeleton import skeleton  # here, as workers need no Zarr

        attrs = self.attrs | work.attrs | _extent(work)  # its goals may be new, or its rows more
        files = skeleton(work, attrs)
        with self.location.errors("write"):
            for name in sorted(files, key=lambda name: name == ".zmetadata"):
                if self.location.read(name) != files[name]:
                    self.location.write(name, files[name])
        return type(self)(self.location, attrs)

    @cached_property
    def _key(self) -> str:
        return f"{self.location.key} {self._stamp} {self.rows}"

    def _read_layout(self, name: str) -> Layout:
        return Layout.parse(name, self.location.read(f"{name}/.zarray"))

    def _layout(self, name: str) -> Layout:
        if (layout := _layouts.get((self._key, name))) is None:
            layout = self._read_layout(name)
            if len(_layouts) > 1000:
                _layouts.clear()
                _confirmed.clear()
            _layouts[self._key, name] = layout
        # Another run may have grown the store, and its rows are not this one's.
        return layout._replace(rows=self.chunks if name == CHECKSUMS else self.rows)

    def _checksum(self, index: int, values: Array) -> int:
        # Seeded so that another study's chunk, or another place's, does not pass.
        seed = zlib.crc32(f"{self._stamp} {index}".encode())
        return zlib.crc32(np.ascontiguousarray(values).view(np.uint8).data, seed)

    def _confirm(self) -> None:
        """Refuse to write where this study no longer is."""
        with self.location.errors("read"):
            text = self.location.read(".zattrs")
        if text is None or text != _confirmed.get(self._key):
            found = Store.find(self.location)
            if found is None or found._stamp != self._stamp:
                raise StudyError(
                    f"a worker finds {'another study' if found else 'no store'} at "
                    f"{self.location}. All workers need the same storage, which no other study "
                    "may overwrite meanwhile."
                )
            _confirmed[self._key] = text

    def write(self, index: int, values: Values) -> None:
        """Write a chunk, and then record it as done."""
        self._confirm()
        rows = self.count([index])
        values = values | {"computed": np.ones(rows, bool)}
        sums = []
        with self.location.errors("write"):
            for name in self.names:
                layout = self._layout(name)
                typed = values[name].astype(layout.dtype, copy=False)
                if typed.shape != (rows, *layout.chunk_shape[1:]):
                    raise ValueError(f"chunk {index} of {name} has the shape {typed.shape}")
                self.location.write(layout.file(index), layout.encode(typed))
                sums.append(self._checksum(index, typed))
            layout = self._layout(CHECKSUMS)
            self.location.write(layout.file(index), layout.encode(np.array([sums])))

    def _readable(self, read: Callable[[], T]) -> T | None:
        """Return what is read, or None if the files are not what was written."""
        with self.location.errors("read"):
            try:
                return read()
            except (RuntimeError, ValueError, LookupError, TypeError):
                return None

    def _load(self, name: str, index: int) -> Array:
        layout = self._layout(name)
        return layout.decode(index, self.location.read(layout.file(index)))

    def _load_all(self, name: str, indices: Sequence[int] | None = None) -> Array:
        layout = self._read_layout(name)
        indices = range(layout.chunks) if indices is None else indices
        files = self.location.read_all([layout.file(index) for index in indices])
        return np.concatenate(list(map(layout.decode, indices, files)))

    def _decoded(self, name: str, index: int) -> Array | None:
        return self._readable(partial(self._load, name, index))

    def _damaged(self, what: str) -> StudyError:
        return StudyError(f"{self.location} is damaged: {what}. {self.again} to recompute it.")

    def read(self, name: str, index: int, checksum: int) -> Array:
        values = self._decoded(name, index)
        if values is None or self._checksum(index, values) != checksum:
            raise self._damaged(f"chunk {index} of {name} is not what was written")
        return values

    def is_whole(self, index: int) -> bool:
        sums = self._decoded(CHECKSUMS, index)
        return sums is not None and all(
            (values := self._decoded(name, index)) is not None
            and self._checksum(index, values) == checksum
            for name, checksum in zip(self.names, sums[0], strict=True)
        )

    def chunk(self, index: int) -> Values:
        """Return a chunk that is known to be whole."""
        with self.location.errors("read"):
            return {name: self._load(name, index) for name in self.names}

    def _listing(self) -> dict[str, set[int]]:
        """Return the chunks that have a file, by array."""
        found: dict[str, set[int]] = {}
        with self.location.errors("read"):
            for path in self.location.files():
                array, _, file = path.rpartition("/")
                chunks = found.setdefault(array or file, set())
                if file.replace(".", "").isdigit():
                    chunks.add(int(file.split(".")[0]))
        return found

    def recorded(self) -> list[int]:
        """Return the chunks that are recorded as done and have all their files."""
        listing = self._listing()
        return sorted(
            set(range(self.chunks)).intersection(
                *(listing.get(n, ()) for n in (CHECKSUMS, *self.names))
            )
        )

    def checksums(self) -> dict[int, dict[str, int]]:
        """Return the checksums of the chunks that are recorded as done."""
        listing = self._listing()
        done = sorted(listing.get(CHECKSUMS, set()) & set(range(self.chunks)))
        if not done:
            return {}
        for name in self.names:
            if missing := set(done) - listing.get(name, set()):
                raise self._damaged(f"chunk {min(missing)} of {name} is missing")
        if (sums := self._readable(partial(self._load_all, CHECKSUMS, done))) is None:
            raise self._damaged("its checksums cannot be read")
        rows = (dict(zip(self.names, row, strict=True)) for row in sums.tolist())
        return dict(zip(done, rows, strict=True))

    def count(self, chunks: Collection[int]) -> int:
        """Return how many rows some chunks have."""
        return sum(min(self.chunk_size, self.rows - index * self.chunk_size) for index in chunks)

    def progress(self, done: Collection[int]) -> str:
        rows = self.count(done)
        return (
            f"{len(done)} of {self.chunks} chunks are done "
            f"({rows:,} of {self.rows:,} rows, {rows * 100 // self.rows}%)"
        )

    def indexes(self) -> dict[str, Index]:
        found = {}
        for name, checksum in self._index_checksums.items():
            values = self._readable(partial(self._load_all, name))
            variable = self._readable(partial(self._variable, name))
            if values is None or variable is None or _crc(values) != checksum:
                raise self._damaged(f"the coordinate {name} is not what was written")
            found[name] = Index(values, variable.attrs)
        return found

    def _variable(self, name: str) -> Variable:
        layout = self._read_layout(name)  # afresh: it may have been damaged, or mended
        attrs = dict(json.loads(self.location.read(f"{name}/.zattrs") or b""))
        return Variable(tuple(attrs.pop(DIMENSIONS)), layout.dtype, attrs)

    def variables(self) -> dict[str, Variable]:
        found = self._readable(lambda: {name: self._variable(name) for name in self.names})
        if found is None:
            raise self._damaged("the description of a variable cannot be read")
        return found


def _extent(work: Work) -> Json:
    checksums = {name: _crc(index.values) for name, index in work.indexes.items()}
    return {"rows": work.rows, "index_checksums": json.dumps(checksums)}


def _crc(values: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(values).data)

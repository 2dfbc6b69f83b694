"""An entry of `files` → its members: one table, a folder, an archive, or a file of arrays."""

import bz2
import gzip
import lzma
import os
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from study._errors import StudyError
from study.eos.ensembles import _containers
from study.eos.ensembles._source import (
    LOCK,
    Fetch,
    Listing,
    Source,
    check_count,
    check_unpacked,
    damage_explained,
    kept_open,
    numerical,
    unpacked,
)
from study.eos.readers import _text
from study.eos.readers._source import is_compose

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_DOCUMENTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_WEIGHTS = re.compile(r"(?i)(.*[-_.]|log|eos)?weights?(\.\w+)?")


@dataclass(frozen=True)
class Folder(Source):
    """Files on their own, by their names in a folder; with no folder, by the user's own words."""

    def name(self, key: str) -> str:
        return key if self.path in ("", ".") else os.path.join(self.path, key)

    def opened(self) -> AbstractContextManager[Fetch]:
        return nullcontext(self._found)

    def _found(self, key: str) -> str:
        path = os.path.join(self.location, key)
        is_here = self.working_folder == os.getcwd()
        return self.name(key) if is_here or not os.path.exists(path) else path


@dataclass(frozen=True)
class Zip(Source):
    def name(self, key: str) -> str:
        return f"{self.path}/{key}"

    def archive(self) -> zipfile.ZipFile:
        return kept_open(self.location, "", lambda: zipfile.ZipFile(self.location))

    @contextmanager
    def opened(self) -> Iterator[Fetch]:
        archive = self.archive()

        def fetch(key: str) -> bytes:
            _text.check_size(archive.getinfo(key).file_size, "it unpacks to")
            return archive.read(key)

        yield fetch


@dataclass(frozen=True)
class Tar(Source):
    """A key is a name, an offset and a size."""

    def name(self, key: tuple[str, int, int]) -> str:
        return f"{self.path}/{key[0]}"

    def plain(self) -> IO[bytes]:
        """Return the archive with random access, for which a compressed one is unpacked once."""

        def make() -> IO[bytes]:
            if (opener := _opener(self.location)) is open:
                return opener(self.location, "rb")
            with opener(self.location, "rb") as stream:
                return unpacked(stream)

        return kept_open(self.location, "", make)

    @contextmanager
    def opened(self) -> Iterator[Fetch]:
        stream = self.plain()

        def fetch(key: tuple[str, int, int]) -> bytes:
            _text.check_size(key[2])
            with LOCK:
                stream.seek(key[1])
                return stream.read(key[2])

        yield fetch


def _opener(path: str) -> Any:
    with open(path, "rb") as stream:
        head = stream.read(8)
    return next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), open)


def single(name: str) -> Listing:
    return Listing(Folder(""), [name], "named one by one")


def listing(name: str, weights: str | None, whole: bool) -> Listing:
    """List the members without reading them. With `whole`, a file is taken as one member.

    A folder's are in the order of their names as text, and all others in numerical order.
    """
    path = Path(name).expanduser()
    if path.is_dir() and not is_compose(path):
        return _folder(name, path, weights)
    if whole or not path.is_file():
        return single(name)
    try:
        with _opener(str(path))(path, "rb") as stream:
            head = stream.read(512)
    except Exception:  # the reader of one table says what is wrong with it
        return single(name)
    try:
        with damage_explained():
            return _many(str(path), head) or single(name)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None


def _many(path: str, head: bytes) -> Listing | None:
    if head[257:262] == b"ustar":
        return _tar(Tar(path))
    if _opener(path) is not open:
        return None
    if head.startswith(b"\x89HDF"):
        return _containers.listing(path, "HDF5")
    if not head.startswith(b"PK\x03\x04"):
        return None
    files = [info for info in Zip(path).archive().infolist() if not info.is_dir()]
    check_unpacked(sum(info.file_size for info in files))
    names = [info.filename for info in files]
    if all(name.endswith(".npy") for name in names):
        return _containers.listing(path, ".npz")
    if len(names) < 2 or _DOCUMENTS.intersection(names):
        return None
    return _archive(Zip(path), {name: name for name in names})


def _tar(source: Tar) -> Listing | None:
    keys = {}
    with LOCK:
        stream = source.plain()
        stream.seek(0)
        archive: Any = tarfile.TarFile(fileobj=stream)
        while info := archive.next():
            archive.members.clear()  # which would hold on to every header
            if info.isfile():
                name = info.name.removeprefix("./")
                keys[name] = (name, info.offset_data, info.size)
                check_count(len(keys))
            elif info.islnk() and (same := keys.get(info.linkname.removeprefix("./"))):
                name = info.name.removeprefix("./")
                keys[name] = (name, *same[1:])
    return _archive(source, keys)


def _archive(source: Source, keys: dict[str, Any]) -> Listing | None:
    if any(name.endswith(".thermo") for name in keys):
        return None
    names, notes = _members_among(list(keys), source.path)
    if not names:
        raise StudyError("it is an archive that holds no tables. Give one that does.")
    ordered = [keys[name] for name in sorted(names, key=numerical)]
    return Listing(source, ordered, "an archive", notes=notes)


def _members_among(names: list[str], where: str) -> tuple[list[str], tuple[str, ...]]:
    """Set aside what is not an EoS, and say so of a file of weights."""
    members, notes = [], []
    for name in names:
        last = name.rpartition("/")[2]
        if _WEIGHTS.fullmatch(last):
            notes.append(
                f"{where} holds {name}, which is not used. Give it as --weights to use it."
            )
        elif not (
            last.startswith((".", "README", "LICENSE"))
            or last.endswith((".md", ".toml", ".pdf", ".png"))
        ):
            members.append(name)
    return members, tuple(notes)


def _folder(name: str, path: Path, weights: str | None) -> Listing:
    names = []
    try:
        with os.scandir(path) as entries:
            for entry in entries:
                if entry.is_file() or is_compose(Path(entry)):
                    names.append(entry.name)
                    check_count(len(names))
    except OSError as error:
        raise StudyError(f"cannot read {name}: {error.strerror}. Check the path.") from None
    if weights and os.path.realpath(os.path.dirname(weights)) == os.path.realpath(path):
        names = [one for one in names if one != os.path.basename(weights)]
    names, notes = _members_among(sorted(names), name)
    if not names:
        raise StudyError(
            f"{name} holds no tables, and its subfolders are not searched. "
            "Name the folders that hold them."
        )
    return Listing(Folder(str(path)), names, "a folder", notes=notes)

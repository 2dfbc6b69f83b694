"""What every place that holds members has in common, and the limits on their sizes."""

import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from threading import RLock
from typing import IO, Any, NamedTuple

from study._errors import StudyError
from study._types import Array

MOST_MEMBERS = 2_000_000
MOST_UNPACKED = 64 * 2**30  # bytes of one archive, or of one array in an .npz file
FEW = 200  # up to so many members are read by the client, and travel with their tasks
_MOST_KEPT_OPEN = 32


class Columns(NamedTuple):
    """A member's numbers, from a file of arrays."""

    names: tuple[str, ...]  # none if the columns have none
    values: Array  # (rows, columns)


Content = str | bytes | Columns  # text is a path or a catalogue name
Fetch = Callable[[Any], Content]


@dataclass(frozen=True)
class Source(ABC):
    """A place that holds members, each under a key. It is small, and pickles."""

    path: str
    # A worker may have been started in another folder than the client.
    working_folder: str = field(default_factory=os.getcwd, kw_only=True)

    @property
    def location(self) -> str:
        return os.path.join(self.working_folder, self.path)

    @abstractmethod
    def name(self, key: Any) -> str:
        """Return what a member is called."""

    @abstractmethod
    def opened(self) -> AbstractContextManager[Fetch]:
        """Give the function that returns a member's content."""


class Listing(NamedTuple):
    """The members of one entry of `files`."""

    source: Source
    keys: Sequence[Any]
    layout: str  # in words
    weights: Array | None = None  # the file's own, in numerical order
    notes: tuple[str, ...] = ()


def numerical(name: str) -> tuple[list[str | int], str]:
    """Return the key that sorts 2.dat before 10.dat."""
    parts = re.split(r"([0-9]{1,40})", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def without_numbers(text: str) -> str:
    return re.sub(r"[0-9]+", "0", text)


def check_count(count: int) -> None:
    if count > MOST_MEMBERS:
        raise StudyError(f"there are over {MOST_MEMBERS:,} EoS, the limit. Give fewer.")


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        raise StudyError(
            f"it unpacks to over {MOST_UNPACKED >> 30} GiB, the limit. Give fewer EoS."
        )


@contextmanager
def damage_explained() -> Iterator[None]:
    """Turn the many errors with which libraries meet a damaged file into one."""
    try:
        yield
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(
            f"it cannot be read ({error or type(error).__name__}). Check it, or copy it again."
        ) from None


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """Copy a stream that has no random access to a nameless file, which goes with its process."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    while block := stream.read(2**20):
        check_unpacked(copy.tell() + len(block))
        try:
            copy.write(block)
        except OSError as error:
            raise StudyError(
                f"it cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}. Set TMPDIR "
                "to a folder with more room."
            ) from None
    copy.seek(0)
    return copy


_open: dict[Hashable, Any] = {}
LOCK = RLock()  # for the threads of one worker, which share what is kept open


def kept_open(path: str, part: str, make: Callable[[], Any]) -> Any:
    """Return what is slow to open, made once in each process for each version of a file."""
    status = os.stat(path)
    key = (os.getpid(), os.path.abspath(path), part, status.st_size, status.st_mtime_ns)
    with LOCK:
        _open[key] = _open.pop(key) if key in _open else make()
        if len(_open) > _MOST_KEPT_OPEN:
            del _open[next(iter(_open))]
        return _open[key]

"""All that the pipeline knows of a study: rows, variables, and functions that fill a chunk."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

from numpy.typing import DTypeLike

from study._types import Array, Json
from study._version import __version__

FORMAT_VERSION = 3  # the newest that is read
MARK = "eos_study_format_version"  # the attribute by which a store is known as ours
Values = dict[str, Array]  # by the name of the variable


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: DTypeLike
    attrs: Json


class Index(NamedTuple):
    values: Array
    attrs: Json


class Step(NamedTuple):
    """One task of each chunk. Its function gets the chunk, and then the results that it `needs`."""

    name: str  # what the dashboard shows
    function: Callable[..., Values]
    variables: dict[str, Variable]
    needs: tuple[str, ...] = ()  # earlier steps, or the shared one


class Shared(NamedTuple):
    """Tasks that are done once for all chunks. A step that needs them gets a list of results."""

    name: str
    function: Callable[[Any], Any]
    items: Sequence[Any]
    identity: str = ""  # all that the results depend on, if later works may reuse them


class Recheck(NamedTuple):
    """How to test stored rows, where the identity cannot tell that their function has changed."""

    agrees: Callable[[Values, Values], bool]  # (stored, recomputed), called on a worker
    cause: str  # what has changed if they disagree


def described(long_name: str, units: str = "1") -> Json:
    return {"long_name": long_name, "units": units}


@dataclass(frozen=True)
class Work:
    title: str
    unit: str  # what a row is
    format_version: int
    identity: Json  # all that the stored numbers depend on
    attrs: dict[str, str]  # nested ones as JSON text, so that netCDF can hold them
    indexes: dict[str, Index]  # that of the rows first
    chunk_size: int
    chunk: Callable[[int, int], Any]  # (start, stop) → what the tasks of those rows get
    steps: tuple[Step, ...]
    coordinates: tuple[str, ...] = ()  # the variables that say what a row is
    shared: Shared | None = None
    outdated: str = ""  # a sentence on why a store of a lower format version is not resumed
    recheck: Recheck | None = None

    @property
    def dimension(self) -> str:
        return next(iter(self.indexes))

    @property
    def rows(self) -> int:
        return len(self.indexes[self.dimension].values)

    @property
    def chunks(self) -> int:
        return -(-self.rows // self.chunk_size)

    def chunk_at(self, index: int) -> Any:
        start = index * self.chunk_size
        return self.chunk(start, min(start + self.chunk_size, self.rows))

    @property
    def stored(self) -> dict[str, Variable]:
        """Every variable along the rows that a store has."""
        found = {name: one for step in self.steps for name, one in step.variables.items()}
        about = described("this row has been computed and written")
        return found | {"computed": Variable((self.dimension,), "?", about)}

    def attributes(self) -> Json:
        libraries = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")
        versions = {"eos-study": __version__} | {name: version(name) for name in libraries}
        return {
            MARK: self.format_version,
            **self.attrs,
            "identity": json.dumps(self.identity),
            "versions": json.dumps(versions),
            "rows": self.rows,
            "chunk_size": self.chunk_size,
        }

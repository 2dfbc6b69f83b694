"""What a kind of study provides. The commands know no more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import xarray as xr
from dask.local import get_sync

from study._errors import StudyError
from study._text import Result
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.eos.ensembles import Spread
from study.eos.populations import Population
from study.pipeline._dataset import opened
from study.pipeline._work import Work
from study.settings import _loader
from study.settings._settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from study.pipeline.cluster._session import Session
    from study.pipeline.store._location import Location
    from study.pipeline.store._store import Store

S = TypeVar("S", bound=Settings)


class Target(NamedTuple):
    """Where a study is carried out."""

    location: "Location"
    overwrite: bool
    cluster: "Callable[[], Session]"  # started at the first call, so after the input is checked

    def spread(
        self, function: Callable[[Any], Any], parts: Sequence[Any], sizes: Sequence[int]
    ) -> Iterator[Any]:
        """Read the parts of a large ensemble on the workers."""
        return self.cluster().map(function, parts, "read", "EoS", sizes)

    def check(self, work: Work) -> "Store | None":
        """Return the store that is to be resumed, having refused one that may not be."""
        from study.pipeline import _run

        store = _run.check(work, self.location, self.overwrite)
        return None if self.overwrite else store

    def fill(self, work: Work, growing: bool = False) -> xr.Dataset:
        """Return the finished store. If `growing`, it is this run's, with fewer rows."""
        from study.pipeline import _run

        self.check(work)
        _run.execute(self.cluster(), work, self.location, self.overwrite and not growing, growing)
        return opened(self.location)


class Kind(ABC, Generic[S]):
    settings: type[S]

    def load(self, source: Any, changed: Mapping[str, Any]) -> S:
        return _loader.load(self.settings, source, changed)

    @abstractmethod
    def work(self, settings: S, chunk_size: int | None, spread: Spread | None) -> Work:
        """Refuse what cannot be done, before anything is solved."""

    def carry_out(self, settings: S, chunk_size: int | None, target: Target) -> xr.Dataset:
        return target.fill(self.work(settings, chunk_size, target.spread))

    def at_hand(self, store: xr.Dataset) -> xr.Dataset:
        """Return a store ready for its summary. Reading it here is faster than through workers."""
        return store.compute(scheduler=get_sync)

    @abstractmethod
    def summarise(self, ds: xr.Dataset, quantile: float | None, interval: float | None) -> Result:
        """Return what `--json` prints."""

    def warnings(self, ds: xr.Dataset) -> list[str]:
        """Return the summary's warnings alone."""
        return []

    def read_all(self, ds: xr.Dataset) -> xr.Dataset:
        """Read what a summary might not, so that any damage to the store shows."""
        return ds.compute()

    def side_by_side(self, stores: Sequence[xr.Dataset], summaries: list[Result]) -> list[Result]:
        """Add to each summary how it compares with the first."""
        return summaries

    @abstractmethod
    def text(self, summaries: Sequence[Result], names: Sequence[str]) -> str:
        """Return one summary, or several with the names of their stores."""

    @abstractmethod
    def figures(self, stores: Sequence[xr.Dataset], names: Sequence[str]) -> "dict[str, Figure]":
        """Return the figures of one store, or of several side by side."""

    @abstractmethod
    def eos_of(
        self, ds: xr.Dataset, number: Any, segments: int | None, family: FamilyLike | None
    ) -> Eos:
        """Return the EoS of a row."""

    def as_population(self, ds: xr.Dataset, settings: Settings) -> Population:
        """Return a store's rows as the population of another study."""
        raise StudyError(
            f"{settings.files[0]} is a store of `eos-study {self.settings.command}`, and only a "
            "posterior can serve as files. Give that study's own population."
        )


def refuse_interval(interval: float | None) -> None:
    if interval is not None:
        raise StudyError("interval is for a posterior. The errors of this store take a quantile.")

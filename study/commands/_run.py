"""Running a study into its store."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from study._errors import StudyWarning
from study._progress import say
from study._types import Address
from study.commands._solve import absurdity
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline._work import Work
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import session
from study.pipeline.store._location import Location
from study.statistics._summary import Summary, summarise
from study.studies import _plan, _residuals, _study_file
from study.studies._study_file import StudyLike


def run(
    study: StudyLike = "mocks",
    out: Address = "mocks.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    overwrite: bool = False,
    chunk_size: int | None = None,
    storage_options: dict[str, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Run a study into a Zarr store, computing only what the store lacks, and return it opened.

    It uses the active `Client` if there is one, and else starts a local cluster.

    Parameters
    ----------
    study : str, path, list of paths or Study
        A preset's name, a TOML file, or tables and folders of them.
    out : str or path
        A local path or an fsspec URL.
    workers : int, optional
        Start a local cluster of so many processes, or create the Kubernetes one with so many.
    scheduler : str, optional
        The address of a Dask scheduler to use.
    kubernetes : str or path, optional
        A file that holds a DaskCluster to use or create.
    overwrite : bool
        Replace a store of ours that is at `out`. Nothing else is ever deleted.
    chunk_size : int, optional
        EoS to a task. A store that is resumed keeps its own.
    storage_options : dict, optional
        Passed to fsspec.
    **settings
        Arguments of `Study`, in place of the study's own.
    """
    plan = _plan.make(_study_file.load(study, **settings), chunk_size)
    where = Where(workers, scheduler, kubernetes)
    with finished(_residuals.work(plan), Location(out, storage_options), overwrite, where) as ds:
        _warn_of_absurd_tables(plan, ds)
        return ds


def run_and_summarise(
    study: StudyLike,
    out: Address,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    overwrite: bool = False,
    chunk_size: int | None = None,
    **settings: Any,
) -> Summary:
    """Run a study, and reduce it on its cluster."""
    plan, location = _plan.make(_study_file.load(study, **settings), chunk_size), Location(out)
    where = Where(workers, scheduler, kubernetes)
    with finished(_residuals.work(plan), location, overwrite, where) as ds:
        say(f"Stored in {location}.")
        _warn_of_absurd_tables(plan, ds)
        return summarise(ds)


@contextmanager
def finished(work: Work, location: Location, overwrite: bool, where: Where) -> Iterator[xr.Dataset]:
    """Yield the finished store while its cluster is still up."""
    _run.check(work, location, overwrite)
    with session(where) as cluster:
        _run.execute(cluster, work, location, overwrite)
        yield opened(location)


def _warn_of_absurd_tables(plan: _plan.Plan, ds: xr.Dataset) -> None:
    if tables := plan.population.tables:
        for number, max_mass in zip(ds["eos"].values, ds["max_mass"].values, strict=True):
            table = tables[number]
            for note in absurdity(max_mass, table.reading):
                warnings.warn(f"{table.name}: {note}", StudyWarning, stacklevel=3)

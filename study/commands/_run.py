"""Carrying a study out into its store."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import xarray as xr

from study._errors import warn
from study._output import refuse_inputs
from study._progress import say
from study._text import Result
from study._types import Address
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import lazy_session
from study.pipeline.store._location import Location
from study.settings._loader import Source
from study.studies import _kinds
from study.studies._kind import Target
from study.studies.residuals._kind import StudyLike


@contextmanager
def _carried_out(
    command: str,
    source: Any,
    out: Address,
    changed: Mapping[str, Any],
    where: Where,
    overwrite: bool,
    chunk_size: int | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Iterator[xr.Dataset]:
    """Yield the finished store while its cluster is still up."""
    kind = _kinds.named(command)
    settings = kind.load(source, changed)
    refuse_inputs(out, settings.inputs(), inside=False)
    with lazy_session(where) as cluster:
        target = Target(Location(out, storage_options), overwrite, cluster)
        yield kind.carry_out(settings, chunk_size, target)


def _dataset(command: str, *arguments: Any) -> xr.Dataset:
    with _carried_out(command, *arguments) as ds:
        kind = _kinds.named(command)
        warn(kind.warnings(kind.at_hand(ds)))
        return ds


def summarised(command: str, *arguments: Any, interval: float | None = None) -> Result:
    """Carry a study out, and summarise it while its cluster is still up."""
    with _carried_out(command, *arguments) as ds:
        say(f"Stored in {Location(arguments[1], None)}.")
        kind = _kinds.named(command)
        return kind.summarise(kind.at_hand(ds), None, interval)


def run(
    study: StudyLike = "mocks",
    out: Address = "mocks.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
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
    verbose : bool
        Show what Dask logs, on standard error.
    overwrite : bool
        Replace a store of ours that is at `out`. Nothing else is ever deleted.
    chunk_size : int, optional
        EoS to a task. A store that is resumed keeps its own.
    storage_options : dict, optional
        Passed to fsspec.
    **settings
        Keys of a study file, in place of the study's own.
    """
    where = Where(workers, scheduler, kubernetes, verbose)
    return _dataset("run", study, out, settings, where, overwrite, chunk_size, storage_options)


def infer(
    file: Source = None,
    out: Address = "posterior.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
    overwrite: bool = False,
    storage_options: dict[str, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Infer the EoS into a Zarr store of weighted draws, and return it opened.

    It draws from the prior until the effective sample size is reached, or else goes on with a
    sampler. `summary` gives the intervals and the evidence.

    Parameters
    ----------
    file : str, path or mapping, optional
        A preset's name, a TOML file, or its keys. By default the built-in observations.
    out, workers, scheduler, kubernetes, verbose, overwrite, storage_options
        As for `run`.
    **settings
        Keys of the file, in place of its own.

    Raises
    ------
    StudyError
        Also if no EoS of the prior can explain the data.
    """
    where = Where(workers, scheduler, kubernetes, verbose)
    return _dataset("infer", file, out, settings, where, overwrite, None, storage_options)


def inject(
    file: Source = None,
    out: Address = "injection.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    verbose: bool = False,
    overwrite: bool = False,
    chunk_size: int | None = None,
    storage_options: dict[str, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Observe and infer each EoS of a population, into a Zarr store, and return it opened.

    `summary` gives the 95% errors from the data, the inversion and the parametrization, and the
    coverage of the intervals.

    Parameters
    ----------
    file : str, path or mapping, optional
        A preset's name, a TOML file, or its keys. By default the preset `default`. A file starts
        from the paper's study, and not from that preset.
    out, workers, scheduler, kubernetes, verbose, overwrite, chunk_size, storage_options
        As for `run`.
    **settings
        Keys of the file, in place of its own.
    """
    where = Where(workers, scheduler, kubernetes, verbose)
    return _dataset("inject", file, out, settings, where, overwrite, chunk_size, storage_options)

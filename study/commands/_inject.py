"""Injection studies: what a parametrization does to an inference."""

from typing import Any

import xarray as xr

from study._types import Address
from study.commands._run import finished
from study.pipeline.cluster._connect import Where
from study.pipeline.store._location import Location
from study.studies import _injection
from study.studies._inference import FileLike


def inject(
    file: FileLike = None,
    out: Address = "injection.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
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
        A preset's name, a TOML file, or its table. By default a campaign of today's precision.
    out, workers, scheduler, kubernetes, overwrite, chunk_size, storage_options
        As for `run`.
    **settings
        Keys of the file, in place of its own.
    """
    work = _injection.work(_injection.load(file, chunk_size, **settings))
    where = Where(workers, scheduler, kubernetes)
    with finished(work, Location(out, storage_options), overwrite, where) as ds:
        return ds

"""Stores, and their summaries."""

from typing import Any

import dask
import xarray as xr

from study._errors import StudyError
from study._types import Address
from study.pipeline._dataset import opened
from study.statistics._coverage import Injected, summarise_injection
from study.statistics._error_table import RESIDUALS
from study.statistics._posterior import Inferred, summarise_posterior
from study.statistics._summary import Summary, summarise


def open(
    store: Address, *, partial: bool = False, storage_options: dict[str, Any] | None = None
) -> xr.Dataset:
    """Open a study's store as a lazy Dataset. Each chunk is checked against its checksum when read.

    Parameters
    ----------
    store : str or path
        A local path or an fsspec URL.
    partial : bool
        Open an unfinished store with a warning, and with only the rows that it has.
    storage_options : dict, optional
        Passed to fsspec.

    Raises
    ------
    StudyError
        If the store is unfinished, damaged, or of a newer format.
    """
    from study.pipeline.store._location import Location

    return opened(Location(store, storage_options), partial)


def as_dataset(source: xr.Dataset | Address) -> xr.Dataset:
    if isinstance(source, xr.DataArray):
        raise StudyError(
            "this is one variable. Give the whole Dataset, or a selection of its rows."
        )
    return source if isinstance(source, xr.Dataset) else open(source)


def command_of(ds: xr.Dataset) -> str:
    """Return the command that made a Dataset: "run", "infer" or "inject"."""
    return ds.attrs.get("command", "run")


def summary(store: xr.Dataset | Address, quantile: float = 0.95) -> Summary | Inferred | Injected:
    """Return what `eos-study summary --json` prints, for a store of `run`, `infer` or `inject`.

    Parameters
    ----------
    store : str, path or xarray.Dataset
        A finished store, all of which is then checked for damage, or a study's Dataset.
    quantile : float
        Of the errors. A posterior's intervals are always from 5% to 95%.
    """
    ds = as_dataset(store)
    if ds is not store:
        unread = ds.drop_vars(RESIDUALS, errors="ignore").reset_coords().data_vars.values()
        dask.compute(*(array.notnull().any() for array in unread))
    if command_of(ds) == "infer":
        return summarise_posterior(ds)
    if command_of(ds) == "inject":
        return summarise_injection(ds, quantile)
    return summarise(ds, quantile)

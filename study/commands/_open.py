"""Stores, and their summaries."""

import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import xarray as xr

from study._errors import StudyError
from study._progress import without_credentials
from study._text import Result
from study._types import Address
from study.pipeline._dataset import opened
from study.studies import _kinds
from study.studies._kind import Kind

Stores = xr.Dataset | Address | Sequence[xr.Dataset | Address]
_MOST_STORES = 8  # side by side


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
    if not isinstance(source, xr.Dataset | str | os.PathLike):
        raise StudyError(f"{type(source).__name__} is no store. Give a path, or a Dataset.")
    return source if isinstance(source, xr.Dataset) else open(source)


def listed(stores: Stores) -> list[Any]:
    return list(stores) if isinstance(stores, list | tuple) else [stores]


def of_one_kind(stores: Stores) -> tuple[Kind[Any], list[xr.Dataset], list[str]]:
    """Return the kind of one or several stores, their Datasets, and a name for each."""
    given = listed(stores)
    if not 0 < len(given) <= _MOST_STORES:
        raise StudyError(f"there are {len(given)} stores. Give 1 to {_MOST_STORES}.")
    found = [as_dataset(one) for one in given]
    if len({_kinds.of(ds) for ds in found}) > 1:
        raise StudyError("these stores are of different commands. Give stores of one of them.")
    paths = ["" if isinstance(one, xr.Dataset) else without_credentials(str(one)) for one in given]
    stems = [PurePath(path).name.removesuffix(".zarr") for path in paths]
    return _kinds.of(found[0]), found, stems if len(set(stems)) == len(stems) else paths


def summary(store: Stores, quantile: float | None = None, interval: float | None = None) -> Any:
    """Return what `eos-study summary --json` prints, for a store of `run`, `infer` or `inject`.

    Parameters
    ----------
    store : str, path or xarray.Dataset, or a list of them
        A finished store, all of which is then checked for damage, or a study's Dataset.
    quantile : float, optional
        Of the errors of `run` and `inject`. By default 0.95.
    interval : float, optional
        The share of a posterior that its intervals hold. By default 0.9.

    Returns
    -------
    dict, or a list of them
        In a list, each posterior also has its `log_bayes_factor` against the first.
    """
    kind, found, _ = of_one_kind(store)
    several = isinstance(store, list | tuple)
    summaries = [
        kind.summarise(ds if ds is given else kind.read_all(ds), quantile, interval)
        for ds, given in zip(found, listed(store), strict=True)
    ]
    return kind.side_by_side(found, summaries) if several else summaries[0]


def as_text(store: Stores, result: Result | list[Result]) -> str:
    """Return what `summary` gave for some stores, as the command prints it."""
    kind, _, names = of_one_kind(store)
    return kind.text(result if isinstance(result, list) else [result], names)

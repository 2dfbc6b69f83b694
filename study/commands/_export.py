"""A posterior for other tools."""

import csv
import os
from pathlib import Path

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._output import check_output, writing
from study._types import Address
from study.commands._open import as_dataset
from study.inference import _weights
from study.stars._observables import OBSERVABLES
from study.statistics._posterior import weights_of

_KEPT = ["parameters", *OBSERVABLES, "pressure"]


def draws(store: xr.Dataset | Address, size: int | None = None, seed: int = 0) -> xr.Dataset:
    """Return draws of equal weight from a posterior, along `chain` and `draw` as ArviZ takes them.

    Parameters
    ----------
    store : str, path or xarray.Dataset
    size : int, optional
        By default the effective sample size.
    seed : int
    """
    ds = as_dataset(store)
    weights = weights_of(ds)
    if not weights.any():
        raise StudyError("no draw has any weight. Widen the selection, or the prior.")
    size = int(_weights.effective_size(weights)) if size is None else size
    rows = _weights.resampled(
        weights, _checks.whole("size", size, 1, 10**7), _checks.whole("seed", seed, 0, 2**63 - 1)
    )
    chosen = ds[_KEPT].compute().isel(draw=rows).assign_coords(draw=np.arange(len(rows)))
    named = chosen["parameters"].to_dataset("parameter").drop_attrs()
    chosen = xr.merge([named, chosen.drop_dims("parameter")], compat="override")
    return chosen.drop_attrs(deep=False).expand_dims(chain=[0])


def _as_text(name: str) -> str:
    """Keep a spreadsheet from taking a user's name for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    weights = weights_of(ds)
    kept = weights > 1e-12
    found = ds[_KEPT].compute().isel(draw=kept)
    columns = [("weight", weights[kept] / weights.sum())]
    for name, array in found.items():
        keys = array[array.dims[-1]].values.tolist() if array.ndim > 1 else [None]
        for key, values in zip(keys, array.values.reshape(kept.sum(), -1).T, strict=True):
            heading = name if key is None else key if name == "parameters" else f"{name}_{key:g}"
            columns.append((_as_text(str(heading)), values))
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, lineterminator="\n").writerow(name for name, _ in columns)
        np.savetxt(stream, np.column_stack([values for _, values in columns]), "%.9g", ",")


def export(store: xr.Dataset | Address, path: str | os.PathLike[str]) -> None:
    """Write a posterior's weighted draws as `.csv`, or its `draws` as `.nc`, which ArviZ opens."""
    check_output(path, suffixes=(".csv", ".nc"))
    ds = as_dataset(store)
    with writing(path) as draft:
        if Path(path).suffix.lower() == ".csv":
            _write_csv(ds, draft)
            return
        try:
            draws(ds).to_netcdf(draft, group="posterior", engine="h5netcdf")
        except ImportError:
            raise StudyError(
                "a .nc file needs h5netcdf. Install this package with its extra `hdf5`."
            ) from None

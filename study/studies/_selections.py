"""What `sel`, `idxmax` and their like leave of a Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study.pipeline._work import Variable


def with_dimensions(ds: xr.Dataset, declared: Mapping[str, Variable], rows: str) -> xr.Dataset:
    """Give a selection back the dimensions that `sel` took from its variables."""
    dims = list(dict.fromkeys(dim for variable in declared.values() for dim in variable.dims))
    if rows in ds.coords and not ds[rows].ndim:
        labels = [name for name in ds.coords if name not in dims]
        ds = ds.reset_coords(labels).expand_dims(rows).set_coords(labels)
    for dim in dims:
        if dim in ds.coords and not ds[dim].ndim:
            value, ds = ds[dim].item(), ds.drop_vars(dim)
            for name, variable in declared.items():
                if dim in variable.dims and name in ds:
                    ds[name] = ds[name].expand_dims({dim: [value]}, -1)
    return ds.transpose(*(dim for dim in dims if dim in ds.dims), ...)


def rows_of(ds: xr.Dataset, declared: Mapping[str, Variable], rows: str) -> xr.Dataset:
    """Return a selection in memory, if it has all its store's variables in their dimensions."""
    ds = with_dimensions(ds, declared, rows)
    if "study" not in ds.attrs:
        raise StudyError("this Dataset has lost its attributes. Use one from study.open.")
    for name in ds.attrs.get("variables", " ".join(declared)).split():
        if name in declared and (name not in ds or set(ds[name].dims) != set(declared[name].dims)):
            raise StudyError(
                f"this selection lacks {name}, or has changed its dimensions. Keep the variables, "
                f"and select with `sel`, or with a condition along {rows} alone."
            )
    if not ds.sizes[rows]:
        raise StudyError("this selection holds no rows. Widen it.")
    return ds.compute()


def one_number(given: Any, dimension: str, most: int = 2**62) -> int:
    """Return the number in whatever a query gave: `idxmax` gives floats, and `where` arrays."""
    values = np.asarray(given[dimension] if isinstance(given, xr.Dataset) else given)
    if values.size != 1:
        raise StudyError(f"the number has {values.size:,} values. Select one row.")
    return _checks.whole("number", values.item(), 0, most)

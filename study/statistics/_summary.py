"""A study's quantiles, and the fewest segments that meet its goals."""

from typing import Any

import dask
import numpy as np
import xarray as xr

from study.pipeline._dataset import as_dataset, study_of
from study.pipeline.store._location import Address
from study.statistics import _results
from study.statistics._error_table import RELATIVE_TIDAL, RESIDUALS
from study.statistics._quantiles import quantiles


def summary(store: xr.Dataset | Address, quantile: float = 0.95) -> dict[str, Any]:
    """Return what `eos-study summary --json` prints.

    Parameters
    ----------
    store : str, path or xarray.Dataset
        A finished store, all of which is then checked for damage, or a study's Dataset.
    quantile : float
    """
    ds = as_dataset(store)
    study, found = study_of(ds), quantiles(ds, quantile)
    if ds is not store:
        unread = ds.drop_vars(RESIDUALS).reset_coords().data_vars.values()
        dask.compute(*(array.notnull().any() for array in unread))
    found = found.expand_dims([dim for dim in ("segments", "mass") if dim not in found.dims])
    masses, segments = found.mass.values.tolist(), {}
    for count in found.segments.values:
        row = found.sel(segments=count)
        errors = {
            name.removesuffix("_residual"): row[name].values
            for name in (*RESIDUALS, RELATIVE_TIDAL)
        }
        errors["max_mass"] = errors["max_mass"].ravel()[0]
        segments[str(count)] = _results.shaped(masses, errors) | {
            "not_reached": {
                str(m): int(w) for m, w in zip(masses, row.not_reached.values, strict=True)
            },
            "failed": int(row.failed.max()),
            "acausal": int(row.acausal.max()),
        }
    goals = [goal for goal in study._goals if goal.mass in (None, *masses)]
    empty = (found.radius_residual.isnull() & (found.not_reached == 0)).all("segments")
    void = [goal for goal in goals if goal.mass is not None and empty.sel(mass=goal.mass)]
    result = {
        "population": study.population,
        "family": study.family,
        "total": int(found.total.max()),
        "kept": int(found.kept.max()),
        "quantile": float(quantile),
        "segments": segments,
    } | _results.verdict(segments, goals, void)
    if "left_out" in ds.coords:
        pairs = zip(np.asarray(ds["name"]).tolist(), np.asarray(ds.left_out).tolist(), strict=True)
        result["left_out"] = {name: why for name, why in pairs if why}
    return result

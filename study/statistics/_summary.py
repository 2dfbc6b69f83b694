"""A study's quantiles, and the fewest segments that meet its goals."""

from typing import NotRequired

import xarray as xr

from study._errors import StudyError
from study._types import Array
from study.statistics import _results, _rule
from study.statistics._quantiles import quantiles
from study.statistics._results import Errors, Stars, Verdict
from study.studies import _study_file
from study.studies._variables import FULL, PARAMETRIZED


class Quantiles(Errors):
    kept: int
    not_reached: dict[str, int]
    failed: int
    acausal: int


class Summary(Verdict):
    population: str
    family: str
    total: int
    kept: int
    quantile: float
    segments: dict[str, Quantiles]
    left_out: NotRequired[dict[str, str]]


def with_dimensions(ds: xr.Dataset) -> xr.Dataset:
    """Give a selection of a study back the dimensions that `sel` took from its variables."""
    declared = FULL | PARAMETRIZED
    if missing := [name for name in (*declared, "weight", "segments", "mass") if name not in ds]:
        raise StudyError(f"this selection lacks {missing[0]}. Select rows, and keep the variables.")
    if not ds["eos"].ndim:
        labels = [name for name in ds.coords if name not in ("eos", "segments", "mass")]
        ds = ds.reset_coords(labels).expand_dims("eos").set_coords(labels)
    for dim in ("segments", "mass"):
        if not ds[dim].ndim:
            value, ds = ds[dim].item(), ds.drop_vars(dim)
            for name, variable in declared.items():
                if dim in variable.dims:
                    ds[name] = ds[name].expand_dims({dim: [value]}, -1)
    return ds.transpose("eos", "segments", "mass", ...)


def is_kept(ds: xr.Dataset) -> Array:
    """Tell which rows are kept, also after `where` has masked some, or added dimensions."""
    return (ds["kept"] == 1).any([dim for dim in ds["kept"].dims if dim != "eos"]).values


def _errors(row: xr.Dataset, suffix: str = "") -> Stars:
    found = {name: row[f"{name}_residual{suffix}"].values for name in _rule.ERRORS}
    found["max_mass"] = found["max_mass"].max()  # `where` may have repeated it for each mass
    return _results.shaped(row["mass"].values.tolist(), found)


def summarise(ds: xr.Dataset, quantile: float = 0.95) -> Summary:
    settings, ds = _study_file.stored(ds.attrs), with_dimensions(ds)
    found, masses = quantiles(ds, quantile), ds["mass"].values.tolist()
    segments: dict[str, Quantiles] = {}
    for count in found.segments.values:
        row = found.sel(segments=count)
        short = zip(masses, row.not_reached.values, strict=True)
        segments[str(count)] = {
            **_errors(row),
            "with_misses": _errors(row, "_with_misses"),
            "kept": int(row.kept.max()),
            "not_reached": {str(mass): int(weight) for mass, weight in short},
            "failed": int(row.failed.max()),
            "acausal": int(row.acausal.max()),
        }
    goals = [goal for goal in settings.goals if goal.mass in (None, *masses)]
    empty = found.radius_residual_with_misses.isnull().all("segments")
    void = [goal for goal in goals if goal.mass is not None and empty.sel(mass=goal.mass)]
    result: Summary = {
        "population": settings.study.population,
        "family": settings.family.name,
        "total": int(found.total.max()),
        "kept": int(found.kept.max()),
        "quantile": float(quantile),
        "segments": segments,
        **_results.verdict(segments, goals, void),
    }
    if "left_out" in ds.coords:
        pairs = zip(ds["name"].values.tolist(), ds["left_out"].values.tolist(), strict=True)
        result["left_out"] = {name: why for name, why in pairs if why}
    return result

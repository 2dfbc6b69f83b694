"""A study's quantiles, and the fewest segments that meet its goals."""

from typing import NotRequired

import xarray as xr

from study._errors import StudyError
from study._types import Array
from study.studies import _selections
from study.studies._results import Stars, shaped
from study.studies._variables import FULL
from study.studies.residuals import _rule
from study.studies.residuals._quantiles import quantiles
from study.studies.residuals._settings import Study
from study.studies.residuals._verdicts import Errors, Verdict, verdict
from study.studies.residuals._work import PARAMETRIZED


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
    declared = FULL | PARAMETRIZED
    if missing := [name for name in (*declared, "weight", "segments", "mass") if name not in ds]:
        raise StudyError(f"this selection lacks {missing[0]}. Select rows, and keep the variables.")
    return _selections.with_dimensions(ds, PARAMETRIZED | FULL, "eos").transpose(
        "eos", "segments", "mass", ...
    )


def is_kept(ds: xr.Dataset) -> Array:
    """Tell which rows are kept, also after `where` has masked some, or added dimensions."""
    return (ds["kept"] == 1).any([dim for dim in ds["kept"].dims if dim != "eos"]).values


def _errors(row: xr.Dataset, suffix: str = "") -> Stars:
    found = {name: row[f"{name}_residual{suffix}"].values for name in _rule.ERRORS}
    found["max_mass"] = found["max_mass"].max()  # `where` may have repeated it for each mass
    return shaped(row["mass"].values.tolist(), found)


def _whole(weight: xr.DataArray | Array) -> int:
    return round(float(weight.max()))


def summarise(ds: xr.Dataset, quantile: float = 0.95) -> Summary:
    settings, ds = Study.stored(ds.attrs), with_dimensions(ds)
    found, masses = quantiles(ds, quantile), ds["mass"].values.tolist()
    segments: dict[str, Quantiles] = {}
    for count in found.segments.values:
        row = found.sel(segments=count)
        short = zip(masses, row.not_reached.values, strict=True)
        segments[str(count)] = {
            **_errors(row),
            "with_misses": _errors(row, "_with_misses"),
            "kept": _whole(row.kept),
            "not_reached": {str(mass): _whole(weight) for mass, weight in short},
            "failed": _whole(row.failed),
            "acausal": _whole(row.acausal),
        }
    goals = [goal for goal in settings.every_goal if goal.mass in (None, *masses)]
    empty = found.radius_residual_with_misses.isnull().all("segments")
    void = [goal for goal in goals if goal.mass is not None and empty.sel(mass=goal.mass)]
    result: Summary = {
        "population": settings.population,
        "family": settings.chosen_family.name,
        "total": _whole(found.total),
        "kept": _whole(found.kept),
        "quantile": float(quantile),
        "segments": segments,
        **verdict(segments, goals, void),
    }
    if "left_out" in ds.coords:
        pairs = zip(ds["name"].values.tolist(), ds["left_out"].values.tolist(), strict=True)
        result["left_out"] = {name: why for name, why in pairs if why}
    return result

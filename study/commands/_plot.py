"""Which figures a store or an EoS has, and writing them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from study._errors import StudyError
from study._output import folder
from study.commands._compare import parametrize
from study.commands._eos_of import eos_of
from study.eos import families
from study.eos._eos import Eos
from study.figures import _errors, _matter, _population
from study.figures._style import save
from study.pipeline._dataset import as_dataset, study_of
from study.pipeline.store._location import Address
from study.stars._status import Status
from study.statistics._quantiles import distribution
from study.statistics._summary import summary

_PAPER_COUNT = 5
_PAPER_EXAMPLES = ("AP4", "ALF4", "SLY", "BGN1H1")


def _nearest_count(counts: Any) -> int:
    return int(min(counts, key=lambda count: abs(count - _PAPER_COUNT)))


def residuals(ds: xr.Dataset) -> Figure:
    study, shares = study_of(ds), distribution(ds)
    curves = {f"$n$ = {count}": shares.sel(segments=count) for count in shares.segments.values}
    return _errors.cumulative(
        curves, study._goals, f"{study.population}: {families.get(study.family).title.lower()}"
    )


def side_by_side(ds: xr.Dataset, other: xr.Dataset) -> Figure:
    shared = np.intersect1d(ds.segments, other.segments)
    goals = [goal for goal in study_of(ds)._goals if goal.mass in (None, *other.mass.values)]
    if not (shared.size and goals):
        raise StudyError(
            "the two stores share no number of segments, or no mass. Choose two that do."
        )
    count, curves = _nearest_count(shared), {}
    for place, one in zip(("", " (second)"), (ds, other), strict=True):
        name = families.get(study_of(one).family).title
        curves[name + place * (name in curves)] = distribution(one.sel(segments=count))
    populations = dict.fromkeys(study_of(one).population for one in (ds, other))
    return _errors.cumulative(curves, goals, f"{' and '.join(populations)}, $n$ = {count}")


def examples(ds: xr.Dataset) -> Figure | None:
    """Draw the paper's four tables against their parametrizations, or else the first four."""
    count, study = _nearest_count(ds.segments.values), study_of(ds)
    status = ds.parametrized_status.sel(segments=count).values
    usable = ds.isel(eos=ds.kept.values & (status & int(Status.NO_VALID_EOS) == 0))
    numbers = dict(zip(usable["name"].values.tolist(), usable.eos.values, strict=True))
    names = _PAPER_EXAMPLES if numbers.keys() >= set(_PAPER_EXAMPLES) else list(numbers)[:4]
    chosen = [eos_of(ds, numbers[name]) for name in names]
    return (
        _matter.overlay([(eos, parametrize(eos, count, study)) for eos in chosen])
        if chosen
        else None
    )


def figures(
    source: xr.Dataset | Address | Eos, against: xr.Dataset | Address | Eos | None = None
) -> dict[str, Figure]:
    """Return Matplotlib figures by name.

    Parameters
    ----------
    source : store, xarray.Dataset or Eos
        A study has "residuals" and "error-by-segments". Mocks add "pressure-density",
        "mass-radius" and "polytropes"; tables add "overlay"; the catalogue adds "gammas".
        An `Eos` has "mass-radius".
    against : store, xarray.Dataset or Eos, optional
        Another study, for "against"; or the `Eos`'s parametrization, for "overlay".
    """
    if isinstance(source, Eos) or isinstance(against, Eos):
        if not (isinstance(source, Eos) and isinstance(against, Eos | None)):
            raise StudyError(
                "an Eos can be drawn only against another Eos. Give two, or two stores."
            )
        overlay = {"overlay": _matter.overlay([(source, against)])} if against else {}
        return {"mass-radius": _matter.mass_radius(source)} | overlay
    ds = as_dataset(source)
    study = study_of(ds)
    found = {} if against is None else {"against": side_by_side(ds, as_dataset(against))}
    found["residuals"] = residuals(ds)
    found["error-by-segments"] = _errors.against_segments(
        {study.population: summary(ds)}, study._goals
    )
    if "starting_eos" in ds.coords:
        return found | _population.population(ds) | {"polytropes": _matter.polytrope_sketch()}
    if study.population == "proposed":
        found["gammas"] = _matter.gamma_distribution()
    return found | ({"overlay": figure} if (figure := examples(ds)) else {})


def save_all(named: Mapping[str, Figure], out: Path) -> list[Path]:
    return [
        save(figure, out / f"{name}.{kind}")
        for name, figure in named.items()
        for kind in ("png", "pdf")
    ]


def plot(
    store: xr.Dataset | Address,
    out: str | os.PathLike[str],
    against: xr.Dataset | Address | None = None,
) -> list[Path]:
    """Write a store's `figures` to the folder `out`, as PNG and PDF, and return their paths."""
    ds, other = as_dataset(store), None if against is None else as_dataset(against)
    target = folder(out)
    return save_all(figures(ds, other), target)

"""The figures of a study of residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from study._errors import StudyError
from study.settings._blocks import PAPER_COUNT
from study.stars._status import Status
from study.studies import _twins
from study.studies.residuals._goals import Goal
from study.studies.residuals._quantiles import distribution
from study.studies.residuals._settings import Study
from study.studies.residuals._summary import is_kept, summarise, with_dimensions
from study.studies.residuals.figures import _errors, _matter, _population

_PAPER_EXAMPLES = ("AP4", "ALF4", "SLY", "BGN1H1")


def _nearest_count(counts: Any) -> int:
    return int(min(counts, key=lambda count: abs(count - PAPER_COUNT)))


def _goals(ds: xr.Dataset, *others: xr.Dataset) -> list[Goal]:
    """Return a study's goals at the masses that some Datasets all have."""
    goals = Study.stored(ds.attrs).every_goal
    return [g for g in goals if all(g.mass in (None, *one.mass.values) for one in (ds, *others))]


def residuals(ds: xr.Dataset) -> Figure:
    settings, shares = Study.stored(ds.attrs), distribution(ds)
    curves = {f"$n$ = {count}": shares.sel(segments=count) for count in shares.segments.values}
    title = f"{settings.population}: {settings.chosen_family.title.lower()}"
    return _errors.cumulative(curves, _goals(ds), title)


def side_by_side(ds: xr.Dataset, other: xr.Dataset) -> Figure:
    shared, goals = np.intersect1d(ds.segments, other.segments), _goals(ds, other)
    if not (shared.size and goals):
        raise StudyError(
            "the two stores share no number of segments, or no mass. Choose two that do."
        )
    count, curves, populations = _nearest_count(shared), {}, []
    for one in (ds, other):
        settings = Study.stored(one.attrs)
        name = settings.chosen_family.title
        curves[f"{name} (second)" if name in curves else name] = distribution(
            one.sel(segments=count)
        )
        populations.append(settings.population)
    title = f"{' and '.join(dict.fromkeys(populations))}, n = {count}"
    return _errors.cumulative(curves, goals, title)


def examples(ds: xr.Dataset) -> Figure | None:
    """Draw the paper's four tables against their parametrizations, or else the first four."""
    count, settings = _nearest_count(ds.segments.values), Study.stored(ds.attrs)
    status = ds.parametrized_status.sel(segments=count).fillna(Status.NO_VALID_EOS).astype(int)
    fitted = (status & int(Status.NO_VALID_EOS) == 0).any([d for d in status.dims if d != "eos"])
    usable = ds.isel(eos=is_kept(ds) & fitted.values)
    numbers = dict(zip(usable["name"].values.tolist(), usable.eos.values, strict=True))
    names = _PAPER_EXAMPLES if numbers.keys() >= set(_PAPER_EXAMPLES) else list(numbers)[:4]
    population, pairs = _population.population_of(ds), []
    for name in names:
        full = _twins.member(population, numbers[name], settings, None, None)
        try:
            pairs.append((full, _twins.twin(full, replace(settings, segments=count))))
        except StudyError:  # a family of the user's own, whose function no store holds
            return None
    return _matter.overlay(pairs) if pairs else None


def every(ds: xr.Dataset, other: xr.Dataset | None = None) -> dict[str, Figure]:
    ds, population = with_dimensions(ds), Study.stored(ds.attrs).population
    found = {} if other is None else {"against": side_by_side(ds, with_dimensions(other))}
    if _goals(ds):
        found["residuals"] = residuals(ds)
        found["error-by-segments"] = _errors.against_segments(
            {population: summarise(ds)}, _goals(ds)
        )
    if "starting_eos" in ds.coords:
        return found | _population.population(ds) | {"polytropes": _matter.polytrope_sketch()}
    if "name" not in ds.coords:
        return found
    if population == "proposed":
        found["gammas"] = _matter.gamma_distribution()
    return found | ({"overlay": figure} if (figure := examples(ds)) else {})

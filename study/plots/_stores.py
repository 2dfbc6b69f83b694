"""The figures of a study of residuals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from study._errors import StudyError
from study.eos._eos import Eos, batch_of
from study.plots import _errors, _matter, _population
from study.stars._status import Status
from study.statistics._quantiles import distribution
from study.statistics._summary import is_kept, summarise, with_dimensions
from study.studies import _study_file
from study.studies._goals import Goal
from study.studies._residuals import twins_of
from study.studies._settings import PAPER_COUNT

_PAPER_EXAMPLES = ("AP4", "ALF4", "SLY", "BGN1H1")


def _nearest_count(counts: Any) -> int:
    return int(min(counts, key=lambda count: abs(count - PAPER_COUNT)))


def _goals(ds: xr.Dataset, *others: xr.Dataset) -> list[Goal]:
    """Return a study's goals at the masses that some Datasets all have."""
    goals = _study_file.stored(ds.attrs).goals
    return [g for g in goals if all(g.mass in (None, *one.mass.values) for one in (ds, *others))]


def residuals(ds: xr.Dataset) -> Figure:
    settings, shares = _study_file.stored(ds.attrs), distribution(ds)
    curves = {f"$n$ = {count}": shares.sel(segments=count) for count in shares.segments.values}
    title = f"{settings.study.population}: {settings.family.title.lower()}"
    return _errors.cumulative(curves, _goals(ds), title)


def side_by_side(ds: xr.Dataset, other: xr.Dataset) -> Figure:
    shared, goals = np.intersect1d(ds.segments, other.segments), _goals(ds, other)
    if not (shared.size and goals):
        raise StudyError(
            "the two stores share no number of segments, or no mass. Choose two that do."
        )
    count, curves, populations = _nearest_count(shared), {}, []
    for one in (ds, other):
        settings = _study_file.stored(one.attrs)
        name = settings.family.title
        curves[f"{name} (second)" if name in curves else name] = distribution(
            one.sel(segments=count)
        )
        populations.append(settings.study.population)
    title = f"{' and '.join(dict.fromkeys(populations))}, n = {count}"
    return _errors.cumulative(curves, goals, title)


def examples(ds: xr.Dataset) -> Figure | None:
    """Draw the paper's four tables against their parametrizations, or else the first four."""
    count, settings = _nearest_count(ds.segments.values), _study_file.stored(ds.attrs)
    status = ds.parametrized_status.sel(segments=count).fillna(Status.NO_VALID_EOS).astype(int)
    fitted = (status & int(Status.NO_VALID_EOS) == 0).any([d for d in status.dims if d != "eos"])
    usable = ds.isel(eos=is_kept(ds) & fitted.values)
    numbers = dict(zip(usable["name"].values.tolist(), usable.eos.values, strict=True))
    names = _PAPER_EXAMPLES if numbers.keys() >= set(_PAPER_EXAMPLES) else list(numbers)[:4]
    population = _study_file.unchanged(_study_file.stored_plan(ds.attrs), ds.attrs)
    pairs = []
    for name in names:
        full = Eos(name, next(population.batches(np.array([numbers[name]])))[1])
        try:
            twins = twins_of(batch_of(full), settings.fiducial(count), settings.family)
        except StudyError:  # a family of the user's own, whose function no store holds
            return None
        if twins:
            pairs.append((full, Eos(name, twins.batch, fiducial=settings.fiducial(count))))
    return _matter.overlay(pairs) if pairs else None


def every(ds: xr.Dataset, other: xr.Dataset | None) -> dict[str, Figure]:
    population = _study_file.stored(ds.attrs).study.population
    found = {} if other is None else {"against": side_by_side(ds, with_dimensions(other))}
    if _goals(ds):
        found["residuals"] = residuals(ds)
        found["error-by-segments"] = _errors.against_segments(
            {population: summarise(ds)}, _goals(ds)
        )
    if "starting_eos" in ds.coords:
        return found | _population.population(ds) | {"polytropes": _matter.polytrope_sketch()}
    if population == "proposed":
        found["gammas"] = _matter.gamma_distribution()
    return found | ({"overlay": figure} if (figure := examples(ds)) else {})

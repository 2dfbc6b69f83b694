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
from study._types import Address
from study.commands._compare import twin
from study.commands._eos_of import eos_of
from study.commands._open import as_dataset, command_of
from study.eos._eos import Eos
from study.figures import _errors, _injection, _matter, _population, _posterior
from study.figures._style import save
from study.stars._status import Status
from study.statistics._coverage import summarise_injection
from study.statistics._quantiles import distribution
from study.statistics._summary import is_kept, summarise, with_dimensions
from study.studies import _inference, _study_file
from study.studies._goals import Goal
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
    chosen = [eos_of(ds, numbers[name]) for name in names]
    try:
        return (
            _matter.overlay([(eos, twin(eos, settings, count)) for eos in chosen])
            if chosen
            else None
        )
    except StudyError:  # a family of the user's own, whose function no store holds
        return None


def figures(
    source: xr.Dataset | Address | Eos, against: xr.Dataset | Address | Eos | None = None
) -> dict[str, Figure]:
    """Return Matplotlib figures by name.

    Parameters
    ----------
    source : store, xarray.Dataset or Eos
        A study has "residuals" and "error-by-segments". Mocks add "pressure-density",
        "mass-radius" and "polytropes"; tables add "overlay"; the catalogue adds "gammas".
        A posterior has "bands" and "corner", an injection study "parts" and "ranks", and an `Eos`
        "mass-radius".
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
    ds, other = as_dataset(source), None if against is None else as_dataset(against)
    if other is not None and {command_of(ds), command_of(other)} != {"run"}:
        raise StudyError("only stores of `run` can be drawn against each other. Leave against out.")
    if command_of(ds) == "infer":
        ds = ds.compute()
        bands = _posterior.bands(ds, _inference.stored_observations(ds.attrs))
        return {"bands": bands, "corner": _posterior.corner(ds)}
    if command_of(ds) == "inject":
        return {"parts": _injection.parts(summarise_injection(ds)), "ranks": _injection.ranks(ds)}
    return _of_residuals(with_dimensions(ds), other)


def _of_residuals(ds: xr.Dataset, other: xr.Dataset | None) -> dict[str, Figure]:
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

"""An injection study's errors by part, and the coverage of its intervals."""

import json
from collections.abc import Iterator
from typing import Any, TypedDict, cast

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.inference._inversion import NOMINAL
from study.pipeline._work import MARK
from study.statistics import _intervals, _weighted
from study.statistics._errors import absolute_error
from study.studies import _model, _population
from study.studies._results import ByMass, key_of, plain
from study.studies._selections import rows_of
from study.studies.injection._settings import FROM_PRIOR, InjectionSettings
from study.studies.injection._truths import PARTS, QUANTITIES
from study.studies.injection._verdicts import Finding, finding
from study.studies.injection._work import FORMAT_VERSION, VARIABLES

_NOTABLE = 0.05  # share of the truths
_OTHER_CRUST = 0.05  # in ln P
_ONLY_STARS = "the truths have only stars, so they have neither a twin nor a pressure"
_NOT_ASKED = "coverage_only leaves the parts out"


class ByQuantity(TypedDict):
    max_mass: float | None
    radius: ByMass
    tidal_deformability: ByMass
    pressure: ByMass  # by density


class Parts(TypedDict):
    total: ByQuantity
    data: ByQuantity
    inversion: ByQuantity
    parametrization: ByQuantity
    coverage: ByQuantity
    coverage_interval: dict[str, Any]  # by quantity too, with two ends to each
    above: ByQuantity  # the share of truths that lie above their interval
    below: ByQuantity
    width: ByQuantity  # the median one
    twin_max_mass: dict[str, float | None]
    parameters: int
    flagged: int
    no_twin: int
    twins_outside_prior: int | None


class Injected(TypedDict):
    population: str
    family: str
    in_words: dict[str, str]
    total: int
    kept: int
    quantile: float
    segments: dict[str, Parts]
    findings: list[Finding]
    why_null: str
    warnings: list[str]


def _columns(ds: xr.Dataset) -> list[tuple[str, str | None, dict[str, float]]]:
    """Return each quantity with its key in the results, and what selects it."""
    found: list[tuple[str, str | None, dict[str, float]]] = [("max_mass", None, {})]
    for name, dims in QUANTITIES.items():
        for dim in dims:
            found += [(name, key_of(dim, at), {dim: at}) for at in ds[dim].values.tolist()]
    return found


def _held(row: xr.Dataset, name: str, at: dict[str, Any] | None = None) -> Array:
    """Return a variable, or NaN for one that the store's format lacks."""
    return row[name].sel(at).values if name in row else np.full(row.sizes["eos"], np.nan)


def _spans(row: xr.Dataset) -> Array:
    """Tell which truths span the densities from which a twin is made."""
    return row["left_out"].values == "" if "left_out" in row else np.ones(row.sizes["eos"], bool)


def _of_quantity(row: xr.Dataset, name: str, at: dict[str, Any], quantile: float) -> dict[str, Any]:
    """Reduce one quantity. A flagged truth is a miss: its error has no bound, nor is it covered."""
    truth, flagged = _held(row, name, at), row["flagged"].values == 1
    weights = row["weight"].values * np.isfinite(truth)
    found: dict[str, Any] = {}
    for part in PARTS:
        residual = np.where(flagged, np.nan, _held(row, f"{name}_error", at | {"part": part}))
        counted = weights if part in ("total", "data") else weights * _spans(row)
        found[part] = _weighted.quantiles(absolute_error(residual, truth), counted, quantile)
    offset = np.where(flagged, np.nan, _held(row, f"{name}_rank", at) - 0.5)
    found["coverage"] = _weighted.share(np.abs(offset) <= NOMINAL / 2, weights)
    found["above"] = _weighted.share(offset > NOMINAL / 2, weights)
    found["below"] = _weighted.share(offset < -NOMINAL / 2, weights)
    found["width"] = _weighted.quantiles(_held(row, f"{name}_width", at), weights * ~flagged, 0.5)
    ends = _intervals.of_share(found["coverage"], _weighted.effective_size(weights))
    return {key: plain(v) for key, v in found.items()} | {"coverage_interval": [*map(plain, ends)]}


def _parts(row: xr.Dataset, quantile: float, parameters: int, split: bool) -> Parts:
    """Reduce one number of segments."""
    found: dict[str, Any] = {}
    for name, key, at in _columns(row):
        for part, value in _of_quantity(row, name, at, quantile).items():
            by_quantity = found.setdefault(part, {})
            by_quantity[name] = value if key is None else by_quantity.get(name, {}) | {key: value}
    weights, flagged = row["weight"].values, row["flagged"].values == 1
    lacking = np.isnan(_held(row, "max_mass_error", {"part": "inversion"})) & ~flagged
    residuals = {
        "as_it_is": "twin_max_mass_residual",
        "with_causal_end": "ended_twin_max_mass_residual",
    }
    found["twin_max_mass"] = {
        key: plain(_weighted.quantiles(np.abs(_held(row, name)), weights, quantile))
        for key, name in residuals.items()
    }
    outside = plain(weights @ _held(row, "twin_outside_prior")) if split else None
    counts = {
        "parameters": parameters,
        "flagged": round(float(weights @ flagged)),
        "no_twin": round(float(weights @ lacking)) if split else 0,
        "twins_outside_prior": None if outside is None else round(outside),
    }
    return cast(Parts, found | counts)


def _effect(kept: xr.Dataset, chosen: Array) -> str:
    """Say how the error in R, or else in M_max, differs between some truths and the rest."""
    mass = kept["mass"].sel(mass=1.4, method="nearest").item()
    row, sentences = kept.isel(segments=-1), []
    for name, at, what, unit in (
        ("radius", {"mass": mass}, f"R at {mass:g} M☉", "km"),
        ("max_mass", {}, "M_max", "M☉"),
    ):
        errors = np.abs(_held(row, f"{name}_error", at | {"part": "total"}))
        own, rest = (
            _weighted.quantiles(errors, row["weight"].values * c, 0.5) for c in (chosen, ~chosen)
        )
        beside = f", against {rest:.2f} for the rest" if np.isfinite(rest) else ""
        sentences.append(f"{own:.2f} {unit} in {what}{beside}")
    return f"Their median error is {'; and '.join(sentences)}."


def _warnings(kept: xr.Dataset, settings: InjectionSettings) -> Iterator[str]:
    if kept.attrs[MARK] < FORMAT_VERSION:
        yield (
            "this study is from an earlier release, whose inferences saw only the first stable "
            "branch of each EoS, and pressures past the causal end. Run it again, with --overwrite."
        )
        return
    weights, acausal = kept["weight"].values, kept["acausal"].values == 1
    is_drawn = settings.population == FROM_PRIOR
    if (
        not is_drawn
        and settings.causality != "none"
        and _weighted.share(acausal, weights) > _NOTABLE
    ):
        are, cure = "are acausal", "Give causal truths"
        if settings.max_sound_speed < 1:
            are, cure = "are past max_sound_speed", "Raise that limit"
        elif settings.population in ("mocks", "transitions"):
            cure = "recipe.causal = true makes causal mocks"
        yield (
            f"{_weighted.share(acausal, weights):.0%} of the truths {are} inside their "
            f"heaviest star, which no EoS of the prior is. {_effect(kept, acausal)} {cure}, and "
            "causality = 'none' lifts the prior's rule."
        )
    ratio = kept["low_density_ratio"].values
    other = np.abs(np.log(np.maximum(ratio, 1e-9))) > _OTHER_CRUST
    if not is_drawn and _weighted.share(other, weights) > _NOTABLE:
        keys = (
            "recipe.starting_eos the truths'"
            if "starting_eos" in kept
            else "--family agnostic assumes less"
        )
        yield (
            f"the crust of {_weighted.share(other, weights):.0%} of the truths is not the prior's: "
            f"where that ends, their pressure is {np.median(ratio[other]):.2g} times its own, "
            f"which counts against the parametrization. {_effect(kept, other)} low_density sets "
            f"the prior's crust, and {keys}."
        )
    for count in kept["segments"].values:
        outside = _weighted.share(
            kept["twin_outside_prior"].sel(segments=count).values == 1, weights
        )
        if outside > _NOTABLE:
            yield (
                f"with n = {count}, {outside:.0%} of the twins lie outside the prior, so the "
                "inversion's part measures its ranges as much as the family. Widen them in [prior]."
            )


def _kept(ds: xr.Dataset) -> xr.Dataset:
    return ds.isel(eos=ds["kept"].values == 1)


def warnings(ds: xr.Dataset) -> list[str]:
    return list(_warnings(_kept(rows_of(ds, VARIABLES, "eos")), InjectionSettings.stored(ds.attrs)))


def summarise(ds: xr.Dataset, quantile: float = 0.95) -> Injected:
    quantile, ds = _checks.number("quantile", quantile, 0, 1), rows_of(ds, VARIABLES, "eos")
    if "weight" not in ds or ds.sizes["part"] != len(PARTS):
        raise StudyError("give an injection study, or a selection of its rows or segments.")
    settings, kept = InjectionSettings.stored(ds.attrs), _kept(ds)
    why_null = _NOT_ASKED if settings.coverage_only else ""
    if not json.loads(ds.attrs.get("has_matter", "true")):
        why_null = _ONLY_STARS
    parameters = dict(zip(settings.counts, json.loads(ds.attrs["parameters"]), strict=True))
    segments = {
        str(n): _parts(kept.sel(segments=n), quantile, parameters[n], not why_null)
        for n in kept["segments"].values.tolist()
    }
    is_drawn = settings.population == FROM_PRIOR
    return {
        "population": settings.population,
        "family": settings.chosen_family.name,
        "in_words": {
            "truths": "draws from the prior" if is_drawn else _population.in_words(settings),
            "prior": _model.in_words(settings),
            "campaign": str(settings.chosen_campaign),
        },
        "total": round(float(ds["weight"].sum())),
        "kept": round(float(kept["weight"].sum())),
        "quantile": quantile,
        "segments": segments,
        "findings": [finding(segments, name, at, not why_null) for name, at, _ in _columns(kept)],
        "why_null": why_null,
        "warnings": list(_warnings(kept, settings)),
    }

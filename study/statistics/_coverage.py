"""An injection study's errors by part, the coverage of its intervals, and what they come to."""

import json
from typing import Any, TypedDict, cast

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.statistics import _rule
from study.statistics._results import ByMass, plain
from study.studies._injection import PARTS, QUANTITIES

NOMINAL = 0.9
_SYMBOLS = {
    "max_mass": "M_max",
    "radius": "R at {} M☉",
    "tidal_deformability": "Λ at {} M☉",
    "pressure": "P at {} ρ_sat",
}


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
    parameters: int
    flagged: int
    no_twin: int


class Finding(TypedDict):
    quantity: str
    at: str | None
    label: str
    dominant: dict[str, str | None]  # by number of segments, like the next
    intervals: dict[str, str]
    fewest_parameters: int | None
    text: str


class Injected(TypedDict):
    population: str
    family: str
    total: int
    kept: int
    quantile: float
    segments: dict[str, Parts]
    findings: list[Finding]


def value_of(found: Any, quantity: str, at: str | None) -> float:
    """Return one number of a `ByQuantity`; infinite where it has no bound."""
    value = found[quantity] if at is None else found[quantity][at]
    return np.inf if value is None else value


def _columns(ds: xr.Dataset) -> list[tuple[str, str | None, dict[str, float]]]:
    """Return each quantity with its key in the results, and what selects it."""
    found: list[tuple[str, str | None, dict[str, float]]] = [("max_mass", None, {})]
    for name, dims in QUANTITIES.items():
        for dim in dims:
            form = "g" if dim == "density" else ""
            found += [(name, format(at, form), {dim: at}) for at in ds[dim].values.tolist()]
    return found


def _parts(row: xr.Dataset, quantile: float, parameters: int) -> Parts:
    """Reduce one number of segments. A flagged truth is a miss: no bound, and not covered."""
    weights, flagged = row["weight"].values, row["flagged"].values == 1
    found: dict[str, Any] = {key: {} for key in (*PARTS, "coverage")}

    def reduced(name: str, part: str, at: dict[str, float]) -> float:
        truth: Array = row[name].sel(at).values
        if not (known := np.isfinite(truth)).any():
            return np.nan
        if part == "coverage":
            rank = row[f"{name}_rank"].sel(at).values
            inside = (np.abs(rank - 0.5) <= NOMINAL / 2) & ~flagged
            return float(np.average(inside[known], weights=weights[known]))
        residual = np.where(flagged, np.nan, row[f"{name}_error"].sel(at | {"part": part}).values)
        errors = _rule.error(name, residual, truth)[known]
        return float(np.quantile(errors, quantile, method="inverted_cdf", weights=weights[known]))

    for name, key, at in _columns(row):
        for part, values in found.items():
            if key is None:
                values[name] = plain(reduced(name, part, at))
            else:
                values.setdefault(name, {})[key] = plain(reduced(name, part, at))
    lacking = row["max_mass_error"].sel(part="inversion").isnull().values & ~flagged
    counts = {"flagged": int(weights @ flagged), "no_twin": int(weights @ lacking)}
    return cast(Parts, found | counts | {"parameters": parameters})


def _trust(coverage: float, truths: int, flagged: float) -> str:
    """Judge a coverage against the nominal one, allowing 2.5 standard errors and 0.02."""
    room = max(2.5 * np.sqrt(NOMINAL * (1 - NOMINAL) / max(truths, 1)), 0.02)
    if coverage < NOMINAL - room - flagged:
        return "too narrow"
    if truths < 30 or coverage < NOMINAL - room or not np.isfinite(coverage):
        return "cannot be judged"
    return "wider than need be" if coverage > NOMINAL + room else "can be trusted"


def _finding(
    segments: dict[str, Parts], name: str, at: str | None, truths: int, kept: int
) -> Finding:
    dominant: dict[str, str | None] = {}
    intervals, covered = {}, {}
    for count, parts in segments.items():
        sizes = {part: value_of(cast(Any, parts)[part], name, at) for part in PARTS[1:]}
        bounded = np.isfinite(list(sizes.values())).all()
        dominant[count] = max(sizes, key=sizes.__getitem__) if bounded else None
        covered[count] = value_of(parts["coverage"], name, at)
        intervals[count] = _trust(covered[count], truths, parts["flagged"] / max(kept, 1))
    enough = [n for n, part in dominant.items() if part in ("data", "inversion")]
    fewest = min((segments[n]["parameters"] for n in enough), default=None)
    shown, label = min(enough, key=int, default=list(segments)[-1]), _SYMBOLS[name].format(at)
    lead = f"{label}, with {segments[shown]['parameters']} parameters:"
    if dominant[shown] is None:
        text = f"{lead} too many truths are flagged, or lack the star or a twin, to tell. "
        text += "More draws may help."
    else:
        verb = "dominate" if dominant[shown] == "data" else "dominates"
        trust = (
            intervals[shown] if intervals[shown].startswith("can") else f"are {intervals[shown]}"
        )
        text = (
            f"{lead} the {dominant[shown]} {verb}. The 90% intervals hold {covered[shown]:.0%} of "
            f"the truths: they {trust}. "
        )
        if fewest is None:
            text += "The parametrization is the largest part at every number tried."
        else:
            text += f"Of the numbers tried, {fewest} is the fewest at which the parametrization "
            text += "is not the largest part."
    return {
        "quantity": name,
        "at": at,
        "label": label,
        "dominant": dominant,
        "intervals": intervals,
        "fewest_parameters": fewest,
        "text": text,
    }


def summarise_injection(ds: xr.Dataset, quantile: float = 0.95) -> Injected:
    quantile, table = _checks.number("quantile", quantile, 0, 1), json.loads(ds.attrs["study"])
    if "kept" not in ds or ds["kept"].dims != ("eos",) or not ds["part"].size == len(PARTS):
        raise StudyError("give an injection study, or a selection of its rows or segments.")
    ds = ds.compute()
    kept = ds.isel(eos=ds["kept"].values == 1)
    for dim in ("mass", "density"):
        if not kept[dim].ndim:
            names = [str(name) for name in kept if dim in QUANTITIES.get(_stem(str(name)), ())]
            kept = kept.drop_vars([dim, *names]).merge(kept[names].expand_dims(dim))
    parameters = dict(zip(table["segments"], json.loads(ds.attrs["parameters"]), strict=True))
    segments = {
        str(n): _parts(
            kept.sel(segments=n) if kept["segments"].ndim else kept, quantile, parameters[n]
        )
        for n in np.atleast_1d(kept["segments"]).tolist()
    }
    family, weight = table["family"], int(kept["weight"].sum())
    return {
        "population": table["population"],
        "family": family if isinstance(family, str) else family["name"],
        "total": int(ds["weight"].sum()),
        "kept": weight,
        "quantile": quantile,
        "segments": segments,
        "findings": [
            _finding(segments, name, at, kept.sizes["eos"], weight)
            for name, at, _ in _columns(kept)
        ],
    }


def _stem(name: str) -> str:
    return name.removesuffix("_error").removesuffix("_rank")

"""A posterior's intervals and evidence."""

import json
from typing import TypedDict

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from study._errors import StudyError
from study._types import Array
from study.inference import _weights
from study.stars._observables import AT_MASS
from study.statistics._results import plain
from study.studies import _inference

LEVELS = (0.05, 0.5, 0.95)
FEWEST = 50  # effective draws under which no interval is given
UNEXPLAINED = 5.0  # standard deviations
Points = list[float | None]  # at LEVELS


class Inferred(TypedDict):
    prior: str
    route: str
    draws: int
    effective_samples: float
    log_evidence: float | None
    log_evidence_error: float | None
    parameters: dict[str, Points]
    max_mass: Points
    radius: dict[str, Points]
    moment_of_inertia: dict[str, Points]
    tidal_deformability: dict[str, Points]
    pressure: dict[str, Points]
    reached: dict[str, float]
    observations: dict[str, float | None]
    warnings: list[str]


def weights_of(ds: xr.Dataset) -> Array:
    """Return a posterior's weights, with none on the rows that a selection has masked."""
    if "log_weight" not in ds or ds["log_weight"].dims != ("draw",):
        raise StudyError("give a posterior from `infer`, or a selection of its draws.")
    logs = ds["log_weight"].values
    return _weights.from_logs(np.where(np.isnan(logs), -np.inf, logs))


def misfits(ds: xr.Dataset, log_likelihood: Array) -> dict[str, float]:
    """Return how far each observation is missed, as the standard deviations of a Gaussian."""
    shortfall = np.array(json.loads(ds.attrs["log_ceilings"])) - log_likelihood
    sigmas = np.sqrt(2 * np.maximum(shortfall, 0)).tolist()
    return dict(zip(ds["observation"].values.tolist(), sigmas, strict=True))


def unexplained(ds: xr.Dataset, beyond: float = UNEXPLAINED, together: bool = True) -> str:
    """Name the data that no draw comes near, alone or else `together` with the rest; or ""."""
    found = ds[["log_likelihood", "allowed"]].compute()
    logs = found["log_likelihood"].values[found["allowed"].values == 1]
    if not len(logs):
        return (
            "no EoS of the prior passes mass_cut and the rule on causality. Lower the cut, or "
            "widen the prior."
        )
    best, how = logs.max(axis=0), ""
    if together and max(misfits(ds, best).values()) <= beyond:
        # Floored, so that if every draw misses some datum wholly, the one that misses least shows.
        best = logs[np.maximum(logs, -1e3).sum(axis=1).argmax()]
        how = " together with the other data"
    missed = [
        f"{name} ({f'missed by {sigmas:.0f} σ' if np.isfinite(sigmas) else 'out of reach'})"
        for name, sigmas in misfits(ds, best).items()
        if sigmas > beyond
    ]
    if not missed:
        return ""
    return (
        f"no EoS of the prior explains {'; '.join(missed[:5])}{how}. Check those data and "
        "min_mass, or widen the prior."
    )


def summarise_posterior(ds: xr.Dataset) -> Inferred:
    ds = ds.drop_vars("radius_curve", errors="ignore").compute()
    table, weights = _inference.stored(ds.attrs), weights_of(ds)
    effective, family = _weights.effective_size(weights), table.get("family")
    exact = family is None and "sample" not in table  # a whole population is summed over
    notes = [note] if (note := unexplained(ds)) else []
    if effective < (FEWEST if exact else table["effective_samples"]):
        cure = "Run the same `eos-study infer` command again, or with method = 'auto'."
        notes.append(
            f"the posterior rests on {effective:,.0f} effective samples. "
            + (cure if family else "The population is too coarse for these data: use a family.")
        )

    def points(values: Array) -> Points:
        return list(map(plain, _weights.quantiles(values, weights, LEVELS, 0 if exact else FEWEST)))

    def along(name: str, dim: str, form: str = "") -> dict[str, Points]:
        columns = zip(ds[dim].values.tolist(), ds[name].values.T, strict=True)
        return {format(key, form): points(values) for key, values in columns}

    prior_total = float(ds["prior_weight"].sum(dtype=float)) or np.nan
    log_evidence = logsumexp(ds["log_weight"].values[weights > 0]) if effective else np.nan
    variance = 1 / effective if effective else np.nan
    if ds.attrs["route"] == "prior":
        variance = 0.0 if exact else max(variance - 1 / len(weights), 0)
    reached = weights @ np.isfinite(ds["radius"].values) / (weights.sum() or 1)
    radius, inertia, tidal = (along(name, "mass") for name in AT_MASS)
    best = ds["log_likelihood"].values[weights.argmax()]
    return {
        "prior": table["population"] if family is None else _name_of(family),
        "route": ds.attrs["route"],
        "draws": len(weights),
        "effective_samples": effective,
        "log_evidence": plain(log_evidence - np.log(prior_total)),
        "log_evidence_error": plain(np.sqrt(variance)),
        "parameters": {} if family is None else along("parameters", "parameter"),
        "max_mass": points(ds["max_mass"].values),
        "radius": radius,
        "moment_of_inertia": inertia,
        "tidal_deformability": tidal,
        "pressure": along("pressure", "density", "g"),
        "reached": dict(zip(radius, reached.tolist(), strict=True)),
        "observations": {name: plain(sigmas) for name, sigmas in misfits(ds, best).items()},
        "warnings": notes,
    }


def _name_of(family: str | dict[str, str]) -> str:
    return family if isinstance(family, str) else family["name"]

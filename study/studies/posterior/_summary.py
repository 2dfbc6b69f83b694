"""A posterior's intervals and evidence, beside what its prior alone gives."""

import json
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict, cast

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from study._text import Result
from study._types import Array
from study.inference._likelihood import CHANCES
from study.pipeline._work import MARK
from study.stars._observables import AT_MASS
from study.stars._status import Status
from study.statistics import _weighted
from study.studies import _model, _population
from study.studies._results import key_of, plain
from study.studies.posterior import _misfit, _warnings
from study.studies.posterior._stored import FEWEST, Posterior
from study.studies.posterior._work import FORMAT_VERSION

Points = list[float | None]  # an interval's lower end, the median, and the upper end
_ALONG = {"parameters": "parameter", "pressure": "density", "sound_speed_squared": "density"}


class Intervals(TypedDict):
    parameters: dict[str, Points]
    max_mass: Points
    radius: dict[str, Points]
    moment_of_inertia: dict[str, Points]
    tidal_deformability: dict[str, Points]
    pressure: dict[str, Points]
    sound_speed_squared: dict[str, Points]
    central_density: Points
    chances: dict[str, float | None]
    reached: dict[str, float | None]
    pressure_reached: dict[str, float | None]
    max_mass_at_causal_end: float | None


class Inferred(Intervals):
    prior: str
    prior_in_words: str
    route: str
    draws: int
    prior_draws: int
    effective_samples: float
    interval: float
    log_evidence: float | None
    log_evidence_error: float | None
    before_data: Intervals
    observations: dict[str, float | None]
    readings: dict[str, str]
    ended_below: dict[str, float | None]
    advice: str
    warnings: list[str]
    log_bayes_factor: NotRequired[float | None]
    no_bayes_factor: NotRequired[str]


def _intervals(posterior: Posterior, weights: Array, interval: float) -> Intervals:
    counts = weights > 1e-14 * weights.max()
    weights, fewest = weights[counts], 0 if posterior.settings.population else FEWEST
    levels = np.round([0.5 - interval / 2, 0.5, 0.5 + interval / 2], 12)

    def held(name: str) -> Array:
        return posterior[name][counts] if name in posterior.ds else np.full(len(weights), np.nan)

    def points(values: Array) -> Points:
        return list(map(plain, _weighted.quantiles(values, weights, levels, fewest)))

    def share(chosen: Array) -> float | None:
        return plain(_weighted.share(chosen, weights))

    def columns(name: str) -> dict[str, Array]:
        if name not in posterior.ds or (name == "parameters" and posterior.settings.population):
            return {}
        dim = _ALONG.get(name, "mass")
        keys = [at if dim == "parameter" else key_of(dim, at) for at in posterior[dim].tolist()]
        return dict(zip(keys, held(name).T.copy(), strict=True))

    found: dict[str, Any] = {name: points(held(name)) for name in ("max_mass", "central_density")}
    for name in (*AT_MASS, *_ALONG):
        found[name] = {at: points(values) for at, values in columns(name).items()}
    for key, name in (("reached", "radius"), ("pressure_reached", "pressure")):
        found[key] = {at: share(np.isfinite(values)) for at, values in columns(name).items()}
    known = [] if posterior.is_outdated else CHANCES if posterior.has_matter else ["twin_stars"]
    found["chances"] = {name: share(held(name) == 1) if name in known else None for name in CHANCES}
    cut_short = share(posterior.has_status(Status.ACAUSAL)[counts])
    found["max_mass_at_causal_end"] = cut_short if posterior.has_matter else None
    return cast(Intervals, found)


def _evidence(posterior: Posterior, draws: int) -> tuple[float, float]:
    """Return ln of the mean likelihood over the prior, and its standard error."""
    divisor = np.nansum(
        posterior["prior_weight" if posterior.is_outdated else "prior_count"], dtype=float
    )
    if not (posterior.effective and divisor):
        return np.nan, np.nan
    log_evidence = logsumexp(posterior["log_weight"][posterior.weights > 0]) - np.log(divisor)
    if posterior.is_exact:
        return log_evidence, 0.0
    held = _weighted.effective_size(posterior.prior_weights)
    if posterior.ds.attrs["route"] == "sampler":  # the share that the prior holds is drawn too
        return log_evidence, np.sqrt(1 / posterior.effective + max(1 / held - 1 / draws, 0))
    size = held if posterior.settings.population else divisor
    return log_evidence, np.sqrt(max(1 / posterior.effective - 1 / size, 0))


def _advice(posterior: Posterior) -> str:
    if posterior.settings.population or posterior.settings.chosen_family.own_prior:
        return ""
    measured = posterior.settings.chosen_family.name == "polytrope"
    return (
        f"The intervals of this prior {'are known to' if measured else 'may'} miss the truth too "
        "often. --family agnostic gives ones that hold more often."
    )


def summarise(ds: xr.Dataset, interval: float = 0.9) -> Inferred:
    posterior = Posterior(ds)
    settings, rows = posterior.settings, len(posterior.weights)
    prior_draws = int(ds.attrs.get("prior_draws", rows))
    log_evidence, error = _evidence(posterior, prior_draws)
    kept = posterior.observations.items()
    return {
        "prior": settings.population or settings.chosen_family.name,
        "prior_in_words": (_population if settings.population else _model).in_words(settings),
        "route": ds.attrs["route"],
        "draws": rows,
        "prior_draws": prior_draws,
        "effective_samples": posterior.effective,
        "interval": interval,
        "log_evidence": plain(log_evidence),
        "log_evidence_error": plain(error),
        **_intervals(posterior, posterior.weights, interval),
        "before_data": _intervals(posterior, posterior.prior_weights, interval),
        "observations": {name: plain(miss) for name, miss in _misfit.typical(posterior).items()},
        "readings": {name: one["reading"] for name, one in kept if one.get("reading")},
        "ended_below": {
            name: plain(
                _weighted.share(
                    posterior["end_density"] < one["density"] * (1 - 1e-6), posterior.prior_weights
                )
            )
            for name, one in kept
            if one.get("density")
        },
        "advice": _advice(posterior),
        "warnings": _warnings.every(posterior),
    }


def _why_not_comparable(first: xr.Dataset, other: xr.Dataset) -> str:
    if min(first.attrs[MARK], other.attrs[MARK]) < FORMAT_VERSION:
        return "an earlier release computed one of the two evidences, in another way"
    ours, theirs = (json.loads(ds.attrs["identity"]) for ds in (other, first))
    for one, another, has in ((ours, theirs, "has"), (theirs, ours, "lacks")):
        unmatched = [identity for _, identity in another["observations"]]
        for name, identity in one["observations"]:
            if identity in unmatched:
                unmatched.remove(identity)
            elif dict(another["observations"]).get(name) in unmatched:
                return f"the data differ: {name} is not the same measurement as in the first"
            else:
                return f"the data differ: unlike the first, it {has} {name}"
    if ours["mass_cut"] != theirs["mass_cut"]:
        cuts = f"{ours['mass_cut']:g} here and {theirs['mass_cut']:g} in the first"
        return f"the data differ: mass_cut, which stands for data, is {cuts}"
    return ""


def with_bayes_factors(stores: Sequence[xr.Dataset], summaries: Sequence[Result]) -> list[Result]:
    """Add each posterior's ln Bayes factor against the first, or why there is none."""
    found: list[Result] = []
    for ds, summary in zip(stores, summaries, strict=True):
        why = _why_not_comparable(stores[0], ds) if found else ""
        evidences = summary["log_evidence"], summaries[0]["log_evidence"]
        if None in evidences:
            why = "one of the two has no draw with any weight"
        notes = list(summary["warnings"])
        priors = {json.loads(one.attrs["identity"])["mass_prior"] for one in (ds, stores[0])}
        if not why and len(priors) > 1 and "unnormalized" in priors:
            notes.append(
                "the Bayes factor sets an 'unnormalized' mass prior against a normalised one, so "
                "it is no ratio of probabilities. Give both the same mass_prior."
            )
        factor = None if why else evidences[0] - evidences[1]
        found.append(
            {**summary, "log_bayes_factor": factor, "no_bayes_factor": why, "warnings": notes}
        )
    return found

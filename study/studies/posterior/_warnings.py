"""Choices that move a posterior without being asked for. Each warning has a size and a key."""

import json
from collections.abc import Iterator

import numpy as np

from study.stars._status import Status
from study.statistics._weighted import Distribution, effective_size, from_logs, quantiles, share
from study.studies import _population
from study.studies.posterior._misfit import unexplained
from study.studies.posterior._stored import FEWEST, Posterior

_CUT_OFF = 0.05  # share of a star's mass distribution
_AT_TOP = 0.05  # share of the posterior
_MOVED = 0.1  # in M☉, of M_max
_SMALL_ENSEMBLE = 1000  # effective samples under which a 5% point rests on fewer than 50 EoS


def every(posterior: Posterior) -> list[str]:
    checks = _outdated, _too_few, _min_mass, _mass_prior, _causal_ends, _tops, _left_out, _edges
    fault = unexplained(posterior.ds)
    return ([fault] if fault else []) + [note for check in checks for note in check(posterior)]


def _outdated(posterior: Posterior) -> Iterator[str]:
    if not posterior.is_outdated:
        return
    settings = posterior.settings
    faults = {
        "its likelihood saw only the first stable branch, which disfavours transitions": True,
        "its pressures run past each EoS's causal end, where there is no matter": True,
        "its evidence is not normalised over what 'reject' leaves": settings.causality == "reject",
        "its mass prior is not normalised": settings.mass_prior == "central_density",
        "tables that `run` would leave out got no weight": bool(settings.files),
        "files of samples may have been misread or blurred": any(
            "samples" in entry for entry in settings.observations if isinstance(entry, dict)
        ),
    }
    known = "; ".join(fault for fault, applies in faults.items() if applies)
    yield f"this posterior is from an earlier release: {known}. Run it again, with --overwrite."


def _too_few(posterior: Posterior) -> Iterator[str]:
    settings, effective = posterior.settings, posterior.effective
    rests = f"the posterior rests on only {effective:,.0f} effective samples"
    if not settings.population:
        if effective < settings.effective_samples:
            yield f"{rests}, of the {settings.effective_samples:,} that were asked for."
    elif effective < min(_SMALL_ENSEMBLE, effective_size(posterior.prior_weights) / 2):
        tails = f"each end of a 90% interval on about {0.05 * effective:.0f} EoS"
        yield (
            f"{rests}, and {tails}. The ensemble is too small for these data: give more EoS, or "
            "use a family."
        )
    elif effective < FEWEST:
        yield f"{rests}: the ensemble is small, so its intervals are coarse."


def _min_mass(posterior: Posterior) -> Iterator[str]:
    for name, kept in posterior.observations.items():
        if (cut := kept.get("under_min_mass", 0)) > _CUT_OFF:
            yield (
                f"min_mass = {posterior.settings.min_mass:g} cuts off {cut:.0%} of {name}, so only "
                "its heavier part counts. Lower min_mass to keep the rest."
            )


def _mass_prior(posterior: Posterior) -> Iterator[str]:
    stars = sum(kept.get("stars", 0) for kept in posterior.observations.values())
    if not (stars and posterior.effective >= FEWEST):
        return
    gained = stars * np.log(np.nan_to_num(posterior["mass_range"], nan=1))
    without = posterior.weights * from_logs(np.where(posterior.weights > 0, gained, -np.inf))
    ours, other = (quantiles(posterior["max_mass"], w, 0.95) for w in (posterior.weights, without))
    if abs(other - ours) > _MOVED:
        yield (
            f"the mass prior alone moves the 95% point of M_max from about {other:.2f} to "
            f"{ours:.2f} M☉: each of the {stars} stars counts against an EoS that allows heavier "
            "ones. If they were not picked at random from all masses, see what "
            "mass_prior = 'unnormalized' gives."
        )


def _causal_ends(posterior: Posterior) -> Iterator[str]:
    if "uncut_max_mass" not in posterior.ds:
        return
    exists = np.isfinite(posterior["max_mass"])
    weights = posterior.prior_weights
    if posterior.settings.causality == "reject":
        cut = share(posterior.has_status(Status.ACAUSAL), exists.astype(float))
        effect = "They get no weight"
    else:
        cut = share(posterior.has_status(Status.ACAUSAL), weights)
        whole, left = (
            quantiles(posterior[n], weights, 0.5) for n in ("uncut_max_mass", "max_mass")
        )
        lost = np.nanmax(posterior["uncut_max_mass"] - posterior["max_mass"], initial=0)
        effect = (
            f"They are ended there, which takes up to {lost:.2f} M☉ off their M_max, and moves the "
            f"prior's median from {whole:.2f} to {left:.2f} M☉"
        )
        cut = cut if lost > 0.005 else 0
    if cut > 0.01:
        yield (
            f"in {cut:.0%} of the population's EoS, c_s passes max_sound_speed inside the heaviest "
            f"star. {effect}. causality = 'none' takes them as they are."
        )


def _tops(posterior: Posterior) -> Iterator[str]:
    rising = posterior.has_status(Status.MAXIMUM_AT_TOP_DENSITY)
    rising &= ~posterior.has_status(Status.ACAUSAL)
    if (cut := share(rising, posterior.weights)) > _AT_TOP:
        end = quantiles(posterior["central_density"], posterior.weights * rising, 0.5)
        cure = "Tables that reach further" if posterior.settings.population else "A higher top"
        yield (
            f"in {cut:.0%} of the posterior, M_max is not at a peak: the mass still rises where "
            f"the EoS ends, typically at {end:.1f} ρ_sat. {cure} may give heavier stars."
        )


def _left_out(posterior: Posterior) -> Iterator[str]:
    settings = posterior.settings
    if settings.population == "proposed":
        unused = (posterior.prior_weights == 0) & (posterior["allowed"] == 1)
        yield (
            f"{unused.sum()} tables of the catalogue are not in {_population.in_words(settings)}, "
            "and get no weight: `eos-study list` says why. Name them in files to use them."
        )


def _edges(posterior: Posterior) -> Iterator[str]:
    """Tell of each parameter whose posterior is still high at an end of its range, and near it."""
    identity = json.loads(posterior.ds.attrs["identity"])
    names = posterior["parameter"].tolist()
    for name, values in zip(names, posterior["parameters"].T, strict=True):
        low, high = identity.get(f"prior.{name}", (0, 0))
        if low == high or posterior.effective < FEWEST:
            continue
        after, before = (
            Distribution(values, w) for w in (posterior.weights, posterior.prior_weights)
        )
        for edge, tail in ((low, 0.05), (high, 0.95)):
            nearest, median = np.abs(after.quantiles([tail, 0.5]) - edge)
            if nearest < 0.15 * median and median < 0.4 * abs(before.quantiles(0.5) - edge):
                yield (
                    f"the posterior of {name} piles up against its prior's edge at {edge:g}: half "
                    f"of it lies in the last {median / (high - low):.0%} of the range. If matter "
                    f"allows it, widen prior.{name}."
                )

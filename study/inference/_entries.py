"""From the entries of `[[observations]]` to observations."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError, unknown, warn
from study._types import Json
from study.inference import samples
from study.inference._observations import (
    AtMass,
    GaussianStar,
    Measurement,
    Merger,
    Normal,
    Observation,
    SampledStar,
)
from study.inference._theory import MaxMassBelow, PerturbativeQcd, PressureAt

MOST_OBSERVATIONS = 200
PQCD = "pQCD"
# Symbol, unit, and the range in which a mode may lie.
_QUANTITIES = {
    "mass": ("M", "M☉", 0.1, 10),
    "radius": ("R", "km", 1, 100),
    "moment_of_inertia": ("I", "1e45 g cm²", 0.01, 100),
    "tidal_deformability": ("Λ", "", 0, 1e9),
    "max_mass_below": ("M_max", "M☉", 0.1, 10),
    "pressure": ("P", "dyn/cm²", 1e28, 1e39),
}
_OF_STAR = ("radius", "moment_of_inertia", "tidal_deformability")
_LABELS = ("name", "source")
_SOURCE = re.compile(r"GW\d{6}|J\d{4}", re.IGNORECASE)


def _normal(key: str, entry: Json) -> Normal:
    _, unit, low, high = _QUANTITIES[key]
    mode, *errors = _checks.listed(key, entry[key])
    if len(errors) not in (1, 2):
        raise StudyError(
            f"{key} is {entry[key]!r:.80}. Give its mean and its standard deviation; or its mode, "
            "and then the errors below and above."
        )
    mode = _checks.number(f"{key}, in {unit}," if unit else key, mode, low, high)
    errors = [_checks.number(f"an error of {key}", e, 1e-6 * (mode or 1), high) for e in errors]
    return Normal(mode, errors[0], errors[-1])


def _density(entry: Json) -> float:
    return _checks.number("density, in ρ_sat,", entry.get("density"), 0.1, 40)


def _star(entry: Json) -> tuple[str, Measurement]:
    others = "samples", "max_mass_below", "pressure"  # named only for the hint at a misspelling
    _checks.keys("observation", entry, ["mass", *_OF_STAR, "correlation", *_LABELS, *others])
    if "mass" not in entry:
        raise StudyError("it has no mass. Give mass, samples, or the name of one that is built in.")
    values = {key: _normal(key, entry) for key in _OF_STAR if key in entry}
    shown = [f"{_QUANTITIES[key][0]} = {normal}" for key, normal in values.items()]
    exact = not _checks.is_list(entry["mass"])
    if "correlation" in entry and (exact or "radius" not in values):
        raise StudyError("correlation needs a mass and a radius, each with its error. Add them.")
    if exact:
        mass = _checks.number("mass", entry["mass"], 0.1, 10)
        if not values:
            raise StudyError("an exact mass alone has no density. Add its error, or use mass_cut.")
        return f"{', '.join(shown)} at {mass:g} M☉", AtMass(mass, values)
    if values.keys() - {"radius"}:
        raise StudyError("I and Λ are taken at an exact mass. Give mass as one number.")
    normal = _normal("mass", entry)
    correlation = _checks.number("correlation", entry.get("correlation", 0), -0.999, 0.999)
    star = GaussianStar(normal, values.get("radius"), correlation)
    return ", ".join([f"M = {normal}", *shown]), star


def _from_numbers(entry: Json, label: str) -> tuple[str, Measurement]:
    if label.lower() == PQCD.lower():
        _checks.keys("observation", entry, ["density", *_LABELS])
        if "density" not in entry:
            return f"{PQCD} at the heaviest star's centre", PerturbativeQcd(None)
        return f"{PQCD} at {_density(entry):g} ρ_sat", PerturbativeQcd(_density(entry))
    if "max_mass_below" in entry:
        _checks.keys("observation", entry, ["max_mass_below", *_LABELS])
        limit = _normal("max_mass_below", entry)
        return f"M_max below {limit}", MaxMassBelow(limit)
    if "pressure" in entry:
        _checks.keys("observation", entry, ["pressure", "density", *_LABELS])
        pressure, density = _normal("pressure", entry), _density(entry)
        return f"P = {pressure} at {density:g} ρ_sat", PressureAt(pressure, density)
    return _star(entry)


def _from_samples(found: samples.Sampled) -> Measurement:
    density = found.density
    return SampledStar(density) if isinstance(density, samples.StarDensity) else Merger(density)


def _one(given: Any, table: str | None) -> Observation:
    entry = {"name": given} if isinstance(given, str) else given
    if not isinstance(entry, Mapping):
        raise StudyError(
            'it is no table. Write it like {mass = [2.08, 0.07]}, or {name = "GW170817"}.'
        )
    entry, reading = dict(entry), ""
    label, source = (_checks.text(key, entry.get(key, "")) for key in _LABELS)
    if "samples" in entry:
        _checks.keys("observation", entry, [*samples.ENTRY_KEYS, *_LABELS])
        found = samples.read(entry if table is None else {"table": table} | entry)
        warn(found.notes)
        name, measurement, identity = found.name, _from_samples(found), found.identity
        reading = found.reading
    elif label and entry.keys() <= set(_LABELS) and label.lower() != PQCD.lower():
        if label.lower() not in map(str.lower, samples.credits()):
            raise unknown("observation", label, [*samples.credits(), PQCD])
        found = samples.built_in(label)
        label, name, measurement, identity = "", found.name, _from_samples(found), found.name
    else:
        name, measurement = _from_numbers(entry, label)
        label = "" if isinstance(measurement, PerturbativeQcd) else label  # its name says where
        identity = repr(measurement)
    known = _SOURCE.search(f"{source} {label} {name}")
    source = known[0].upper() if known else source
    return Observation(label or name, source, measurement, identity, reading)


def _twice(first: Observation, second: Observation) -> bool:
    if first.identity == second.identity:
        return True
    if not (first.measurement.stars and second.measurement.stars):
        return False
    for one, other in ((first, second), (second, first)):
        radio, star = samples.RADIO_MASSES.get(one.source), other.measurement
        if radio and isinstance(star, GaussianStar) and not (star.radius or other.source):
            return bool(np.allclose(star.mass[:2], radio, rtol=0, atol=0.015))
    return bool(first.source) and first.source == second.source


def observations(entries: Sequence[Any], table: str | None = None) -> tuple[Observation, ...]:
    """Return the observations. `table` chooses in each file of samples that has no choice."""
    if len(entries) > MOST_OBSERVATIONS:
        raise StudyError(
            f"there are {len(entries):,} observations. Give at most {MOST_OBSERVATIONS}."
        )
    found: list[Observation] = []
    for place, entry in enumerate(entries, 1):
        try:
            one = _one(entry, table)
        except StudyError as error:
            raise StudyError(f"observation {place}: {error}") from None
        taken = one.name in [other.name for other in found]
        found.append(one._replace(name=f"{one.name} ({place})") if taken else one)
    for first, second in combinations(found, 2):
        if _twice(first, second):
            note = (
                f"{first.name} and {second.name} seem to be of one source, which then counts "
                "twice. If they are, remove one. NICER's posteriors already hold the radio mass."
            )
            warn([note])
    return tuple(found)

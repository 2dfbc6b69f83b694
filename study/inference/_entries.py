"""From the entries of `[[observations]]` to observations."""

import hashlib
import os
import re
import warnings
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError, StudyWarning, unknown
from study._types import Json
from study.inference import _built_in, _density
from study.inference._density import Density
from study.inference._observations import (
    AtMass,
    Kind,
    Measured,
    Merger,
    Normal,
    Observation,
    SampledStar,
)
from study.inference._samples import read_samples

MOST_OBSERVATIONS = 200
# Symbol, unit, and the range in which a mean may lie.
_QUANTITIES = {
    "mass": ("M", "M☉", 0.1, 10),
    "radius": ("R", "km", 1, 100),
    "moment_of_inertia": ("I", "1e45 g cm²", 0.01, 100),
    "tidal_deformability": ("Λ", "", 0, 1e9),
}
_SOURCE = re.compile(r"GW\d{6}|J\d{4}", re.IGNORECASE)


def _normal(key: str, value: Any) -> Normal:
    _, unit, low, high = _QUANTITIES[key]
    pair = _checks.listed(key, value)
    if len(pair) != 2:
        raise StudyError(f"{key} is {value!r}. Give its mean and its standard deviation.")
    mean = _checks.number(f"{key}{f', in {unit},' if unit else ''}", pair[0], low, high)
    return Normal(mean, _checks.number(f"the error of {key}", pair[1], 1e-6 * (mean or 1), high))


def _gaussian(entry: Json) -> tuple[str, Kind]:
    _checks.keys("observation", entry, [*_QUANTITIES, "correlation", "name", "source", "samples"])
    if "mass" not in entry:
        raise StudyError("it has no mass. Give mass, samples, or the name of one that is built in.")
    values = {key: _normal(key, entry[key]) for key in list(_QUANTITIES)[1:] if key in entry}
    shown = [
        f"{_QUANTITIES[key][0]} = {mean:g} ± {error:g}" for key, (mean, error) in values.items()
    ]
    if "correlation" in entry and not (np.ndim(entry["mass"]) and "radius" in values):
        raise StudyError("correlation needs a mass and a radius, each with its error. Add them.")
    if not np.ndim(entry["mass"]):
        exact = _checks.number("mass", entry["mass"], 0.5, 10)
        if not values:
            raise StudyError("an exact mass alone has no density. Add its error, or use mass_cut.")
        return f"{', '.join(shown)} at {exact:g} M☉", AtMass(exact, values)
    if values.keys() - {"radius"}:
        raise StudyError("I and Λ are taken at an exact mass. Give mass as one number.")
    mass = _normal("mass", entry["mass"])
    correlation = _checks.number("correlation", entry.get("correlation", 0), -0.999, 0.999)
    name = ", ".join([f"M = {mass.mean:g} ± {mass.error:g}", *shown])
    return name, Measured(mass, values.get("radius"), correlation)


def _sampled(density: Density, chirp_mass: float | None) -> Kind:
    return Merger(density, chirp_mass) if chirp_mass else SampledStar(density)


def _from_file(entry: Json) -> tuple[str, Kind, str]:
    _checks.keys("observation", entry, ["samples", "columns", "redshift", "name", "source"])
    given, columns, redshift = entry["samples"], entry.get("columns"), entry.get("redshift")
    path = Path(given if isinstance(given, os.PathLike) else _checks.text("samples", given))
    if columns is not None:
        listed = (
            columns.split(",") if isinstance(columns, str) else _checks.listed("columns", columns)
        )
        columns = [_checks.text("a column", name) for name in listed]
    if redshift is not None:
        redshift = _checks.number("redshift", redshift, 0, 20)
    points, weights, chirp_mass, notes = read_samples(path.expanduser(), columns, redshift)
    for note in notes:
        warnings.warn(f"{path}: {note}", StudyWarning, stacklevel=2)
    digest = hashlib.sha256(np.column_stack([points, weights]).astype("<f4").tobytes())
    identity = f"samples with checksum {digest.hexdigest()[:12]}, chirp mass {chirp_mass or 0:.5f}"
    return path.stem, _sampled(_density.smoothed(points, weights), chirp_mass), identity


def _one(given: Any) -> Observation:
    entry = {"name": given} if isinstance(given, str) else given
    if not isinstance(entry, dict):
        raise StudyError(
            'it is no table. Write it like {mass = [2.08, 0.07]}, or {name = "GW170817"}.'
        )
    label = _checks.text("name", entry.get("name", ""))
    identity: object
    if "samples" in entry:
        name, kind, identity = _from_file(entry)
    elif label and entry.keys() <= {"name", "source"}:
        mixtures = _built_in.mixtures()
        name = identity = label = next((n for n in mixtures if n.lower() == label.lower()), label)
        if name not in mixtures:
            raise unknown("observation", name, mixtures)
        kind = _sampled(_density.of_mixture(mixtures[name]), mixtures[name]["chirp_mass"])
    else:
        name, kind = _gaussian(entry)
        identity = repr(kind)
    known = _SOURCE.search(f"{_checks.text('source', entry.get('source', ''))} {label} {name}")
    return Observation(
        label or name, known[0].upper() if known else entry.get("source", ""), kind, identity
    )


def _twice(first: Observation, second: Observation) -> bool:
    if first.identity == second.identity:
        return True
    if isinstance(first.kind, AtMass) or isinstance(second.kind, AtMass):
        return False
    for one, other in ((first, second), (second, first)):
        radio = _built_in.RADIO_MASSES.get(one.source)
        bare = isinstance(other.kind, Measured) and not (other.kind.radius or other.source)
        if radio and bare and isinstance(other.kind, Measured):
            return bool(np.allclose(other.kind.mass, radio, rtol=0, atol=0.015))
    return bool(first.source) and first.source == second.source


def observations(entries: Sequence[Any]) -> tuple[Observation, ...]:
    if len(entries) > MOST_OBSERVATIONS:
        raise StudyError(
            f"there are {len(entries):,} observations. Give at most {MOST_OBSERVATIONS}."
        )
    found: list[Observation] = []
    for place, entry in enumerate(entries, 1):
        try:
            one = _one(entry)
        except StudyError as error:
            raise StudyError(f"observation {place}: {error}") from None
        taken = one.name in [other.name for other in found]
        found.append(one._replace(name=f"{one.name} ({place})") if taken else one)
    for first, second in combinations(found, 2):
        if _twice(first, second):
            warnings.warn(
                f"{first.name} and {second.name} seem to be of one source, which then counts "
                "twice. If they are, remove one. NICER's posteriors already hold the radio mass.",
                StudyWarning,
                stacklevel=2,
            )
    return tuple(found)

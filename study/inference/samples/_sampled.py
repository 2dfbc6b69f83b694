"""From an entry of `[[observations]]`, or a name, to a density."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from study import _checks
from study._errors import unknown
from study.inference.samples import _built_in
from study.inference.samples._flat import MOST_COLUMNS
from study.inference.samples._merger import MergerDensity, merger_density
from study.inference.samples._reader import Samples, read_samples
from study.inference.samples._roles import Given
from study.inference.samples._star import StarDensity, star_density

ENTRY_KEYS = ("samples", "columns", "redshift", "table")


class Sampled(NamedTuple):
    """An observation that is known by its posterior samples."""

    name: str  # the file's stem, or the built-in name
    density: StarDensity | MergerDensity
    identity: str  # the same for the same samples, wherever their file lies
    reading: str  # one line on what was read
    notes: tuple[str, ...]  # warnings


def _columns(value: Any) -> Given:
    def place(item: Any) -> str | int:
        return item if isinstance(item, str) else _checks.whole("a column", item, 1, MOST_COLUMNS)

    if value is None:
        return None
    if isinstance(value, Mapping):
        return {
            _checks.text("a column", role): list(map(place, _checks.listed("columns", places)))
            for role, places in value.items()
        }
    listed = value.split(",") if isinstance(value, str) else _checks.listed("columns", value)
    return [_checks.text("a column", name) for name in listed]


def smoothed(samples: Samples) -> StarDensity | MergerDensity:
    points, weights, effective, chirp_mass, tides, *_ = samples
    if chirp_mass is None:
        return star_density(points[:, 0], points[:, 1], weights, effective)
    return merger_density(chirp_mass, points, tides, weights, effective)


def read(entry: Mapping[str, Any]) -> Sampled:
    """Read and smooth the file that an entry names. Keys outside `ENTRY_KEYS` are not looked at."""
    given, redshift, table = entry["samples"], entry.get("redshift"), entry.get("table")
    path = Path(given if isinstance(given, os.PathLike) else _checks.text("samples", given))
    if redshift is not None:
        redshift = _checks.number("redshift", redshift, 0, 20)
    if table is not None and not isinstance(table, str):
        table = str(_checks.whole("table", table, 1, 10**6))
    samples = read_samples(path.expanduser(), _columns(entry.get("columns")), redshift, table)

    rows = np.column_stack([samples.points, samples.weights]).astype("<f4")
    identity = f"samples with checksum {hashlib.sha256(rows.tobytes()).hexdigest()[:12]}"
    if samples.chirp_mass is not None:
        identity += f", chirp mass {samples.chirp_mass:.5f}, tides: {samples.tides}"
    notes = tuple(f"{path}: {note}" for note in samples.notes)
    return Sampled(path.stem, smoothed(samples), identity, f"{path.name}: {samples.reading}", notes)


def built_in(name: str) -> Sampled:
    """Return an observation that ships with the package, by its name in any letter case."""
    mixtures = _built_in.mixtures()
    found = next((one for one in mixtures if one.lower() == str(name).lower()), None)
    if found is None:
        raise unknown("observation", name, mixtures)
    checksum = hashlib.sha256(json.dumps(mixtures[found]).encode()).hexdigest()[:12]
    reading = f"{found}: built in; {mixtures[found]['credit']}"
    return Sampled(
        found, _built_in.density(found), f"{found} with checksum {checksum}", reading, ()
    )

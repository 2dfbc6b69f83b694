"""Results as plain dictionaries, in the one shape that the JSON output has."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict, cast

import numpy as np

ByMass = dict[str, float | None]


class Stars(TypedDict):
    """Observables, or their errors. None is no star, or an error without bound."""

    max_mass: float | None
    radius: ByMass
    moment_of_inertia: ByMass
    tidal_deformability: ByMass
    tidal_deformability_relative: NotRequired[ByMass]


def plain(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def key_of(dimension: str, value: float) -> str:
    """Return a mass like "2.0", and a density like "2"."""
    return f"{value:.12g}" if dimension == "density" else str(float(value))


def shaped(masses: Sequence[float], values: Mapping[str, Any]) -> Stars:
    """Return lone values as they are and rows by mass, with None for NaN."""

    def by_mass(row: Any) -> ByMass:
        return {key_of("mass", mass): plain(one) for mass, one in zip(masses, row, strict=True)}

    return cast(Stars, {name: by_mass(v) if np.ndim(v) else plain(v) for name, v in values.items()})

"""Results as plain dictionaries, in the one shape that the JSON output has, and goals on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from study.studies._goals import Goal

RELATIVE = "tidal_deformability_relative"


def plain(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def by_mass(masses: Sequence[float], values: Any) -> dict[str, float | None]:
    return {str(float(mass)): plain(value) for mass, value in zip(masses, values, strict=True)}


def shaped(masses: Sequence[float], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return lone values as they are and rows by mass, with None for NaN."""
    return {name: by_mass(masses, v) if np.ndim(v) else plain(v) for name, v in values.items()}


def error_of(errors: Mapping[str, Any], goal: Goal) -> float:
    """Return the absolute error that a goal limits; NaN if there is none."""
    found = errors[RELATIVE if goal.observable == "tidal_deformability" else goal.observable]
    found = found if goal.mass is None else found[str(goal.mass)]
    return np.nan if found is None else abs(found)


def verdict(
    segments: Mapping[str, Any], goals: Sequence[Goal], void: Sequence[Goal] = ()
) -> dict[str, Any]:
    """Return the fewest segments that meet each goal, and all at once.

    A goal in `void` is at a mass that no full EoS reaches, so it asks nothing.
    """

    def fewest(wanted: Sequence[Goal]) -> int | None:
        met = (
            n
            for n, errors in segments.items()
            if all(error_of(errors, g) < g.limit for g in wanted)
        )
        return min(map(int, met), default=None) if wanted else None

    return {
        "goals": [
            g._asdict() | {"applies": g not in void, "fewest_segments": fewest([g])} for g in goals
        ],
        "fewest_segments": fewest([goal for goal in goals if goal not in void]),
    }

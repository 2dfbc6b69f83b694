"""Results as plain dictionaries, in the one shape that the JSON output has, and goals on them."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict, cast

import numpy as np

from study.statistics._rule import limited_by
from study.studies._goals import Goal

ByMass = dict[str, float | None]


class Stars(TypedDict):
    """Observables, or their errors. None is no star, or an error without bound."""

    max_mass: float | None
    radius: ByMass
    moment_of_inertia: ByMass
    tidal_deformability: ByMass
    tidal_deformability_relative: NotRequired[ByMass]


class Errors(Stars):
    """One number of segments: errors as the paper counts them, and as verdicts do."""

    with_misses: Stars


class StatedGoal(TypedDict):
    observable: str
    mass: float | None
    limit: float


class JudgedGoal(StatedGoal):
    applies: bool
    fewest_segments: int | None


class Verdict(TypedDict):
    goals: list[JudgedGoal]
    fewest_segments: int | None


def plain(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def by_mass(masses: Sequence[float], values: Any) -> ByMass:
    return {str(float(mass)): plain(value) for mass, value in zip(masses, values, strict=True)}


def shaped(masses: Sequence[float], values: Mapping[str, Any]) -> Stars:
    """Return lone values as they are and rows by mass, with None for NaN."""
    found = {name: by_mass(masses, v) if np.ndim(v) else plain(v) for name, v in values.items()}
    return cast(Stars, found)


def stated(goal: Goal) -> StatedGoal:
    return {"observable": goal.observable, "mass": goal.mass, "limit": goal.limit}


def error_of(errors: Mapping[str, Any], goal: Goal) -> float:
    """Return the absolute error that a goal limits; NaN if there is none, or no bound to it."""
    found = errors[limited_by(goal)]
    found = found if goal.mass is None else found[str(goal.mass)]
    return np.nan if found is None else abs(found)


def verdict(
    segments: Mapping[str, Errors], goals: Sequence[Goal], void: Sequence[Goal] = ()
) -> Verdict:
    """Return the fewest segments that meet each goal, and all at once, counting misses.

    A goal in `void` is at a mass that no full EoS reaches, so it asks nothing.
    """

    def fewest(wanted: Sequence[Goal]) -> int | None:
        met = [
            int(count)
            for count, errors in segments.items()
            if all(error_of(errors["with_misses"], goal) < goal.limit for goal in wanted)
        ]
        return min(met) if met and wanted else None

    return {
        "goals": [
            {**stated(goal), "applies": goal not in void, "fewest_segments": fewest([goal])}
            for goal in goals
        ],
        "fewest_segments": fewest([goal for goal in goals if goal not in void]),
    }

"""Goals on errors, and the fewest segments that meet them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from study.studies._results import Stars
from study.studies.residuals._goals import Goal
from study.studies.residuals._rule import limited_by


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

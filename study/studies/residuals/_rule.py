"""Which errors there are, and which of them a goal limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from study._types import Array
from study.statistics._errors import absolute_error
from study.studies.residuals._goals import Goal

RELATIVE = "tidal_deformability_relative"
# Each error's name, and the observable that it is of.
ERRORS = {name: name for name in ("max_mass", "radius", "moment_of_inertia", "tidal_deformability")}
ERRORS[RELATIVE] = "tidal_deformability"


def error(name: str, residual: Any, full: Any) -> Array:
    """Return an absolute error: NaN where the full EoS has no such star, infinite for a miss."""
    return absolute_error(residual / full if name == RELATIVE else residual, full)


def limited_by(goal: Goal) -> str:
    """Return the name of the error that a goal limits."""
    return RELATIVE if goal.observable == "tidal_deformability" else goal.observable


def goal_errors(
    goals: Sequence[Goal],
    masses: Sequence[float],
    twin: Mapping[str, Array],
    full: Mapping[str, Array],
) -> Array:
    """Return (goals, EoS), from the observables of parametrized and of full EoS."""
    rows = []
    for goal in goals:
        ours, theirs = twin[goal.observable], full[goal.observable]
        found = error(limited_by(goal), ours - theirs, theirs)
        rows.append(found if goal.mass is None else found[:, masses.index(goal.mass)])
    return np.array(rows)

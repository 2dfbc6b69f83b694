"""The errors that a user can live with."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from study import _checks
from study._errors import StudyError
from study.settings._blocks import StarKeys

PAPER: dict[str, Any] = {
    "radius": {"limit": 0.5, "masses": [1.4, 1.6, 1.8]},
    "max_mass": 0.1,
    "moment_of_inertia": {"limit": 0.1, "masses": [1.338]},
}
NEXT_GENERATION: dict[str, Any] = {
    "radius": {"limit": 0.1, "masses": [1.4, 1.6, 1.8]},
    "max_mass": 0.02,
    "tidal_deformability": {"limit": 0.05, "masses": [1.4]},
}
_USUAL = NEXT_GENERATION | PAPER
_OBSERVABLES = ("max_mass", "radius", "moment_of_inertia", "tidal_deformability")


class Goal(NamedTuple):
    """A limit on one error: in M☉, km or 1e45 g cm², and for Λ as a fraction."""

    observable: str
    mass: float | None
    limit: float


def expand(goals: Mapping[str, Any] | None, masses: tuple[float, ...]) -> tuple[Goal, ...]:
    """Return one goal for each observable and mass.

    By default they are the paper's, at those of its masses that the study has. A bare limit holds
    at those masses too, or at all of the study's if it has none of them.
    """
    if goals is None:
        paper = expand(PAPER, tuple(StarKeys.masses))
        return tuple(goal for goal in paper if goal.mass is None or goal.mass in masses)
    found = []
    for name, goal in _checks.keys("goals", goals, _OBSERVABLES).items():
        if name == "max_mass":
            found.append(
                Goal(name, None, _checks.number("the goal for max_mass", goal, 1e-12, 1e6))
            )
            continue
        given = (
            _checks.keys(f"goals.{name}", goal, ("limit", "masses"))
            if isinstance(goal, Mapping)
            else {"limit": goal}
        )
        limit = _checks.number(f"the goal for {name}", given.get("limit"), 1e-12, 1e6)
        usual = [mass for mass in _USUAL[name]["masses"] if mass in masses] or masses
        for mass in _checks.masses(given.get("masses", usual)):
            if mass not in masses:
                raise StudyError(
                    f"the goal for {name} is at {mass} M☉, which is not in masses. Add it there."
                )
            found.append(Goal(name, mass, limit))
    if not found:
        raise StudyError("goals is empty. Give at least one, or leave it out for the paper's.")
    return tuple(found)


def as_table(goals: tuple[Goal, ...]) -> dict[str, Any]:
    """Return goals as a study file holds them."""
    table: dict[str, Any] = {}
    for name, mass, limit in goals:
        if mass is None:
            table[name] = limit
        else:
            table.setdefault(name, {"limit": limit, "masses": []})["masses"].append(mass)
    return table

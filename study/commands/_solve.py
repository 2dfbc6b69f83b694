"""The stars of one EoS."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from study import _checks
from study._errors import warn
from study.eos._absurd import absurdity
from study.eos._eos import Eos, as_eos, batch_of
from study.eos._model import LAST_DENSITY
from study.eos._units import SATURATION, SOLAR_MASS
from study.eos.readers._source import Source
from study.stars import _causality, _engine, _sequence, _status, _surface
from study.stars._engine import DEFAULT_RTOL
from study.stars._observables import DEFAULT_MASSES, OBSERVABLES, Observables
from study.stars._status import Status
from study.studies import _results
from study.studies._results import Stars


class Full(Stars):
    status: list[str]


class About(TypedDict):
    name: str
    reading: str
    warnings: list[str]


class Solved(Full, About):
    branches: list[Stars]  # each also with min_mass and radius_at_max_mass
    parameters: NotRequired[dict[str, float]]


def about(eos: Eos, notes: list[str]) -> About:
    """Warn of new notes, and return them after the EoS's own."""
    warn(f"{eos.name}: {note}" for note in notes)
    return {"name": eos.name, "reading": eos.reading, "warnings": [*eos.notes, *notes]}


def remarks(eos: Eos, stars: Observables, rule: _causality.Rule = _causality.NO_RULE) -> list[str]:
    """Return what a user should know of an EoS's stars."""
    batch = batch_of(eos)
    top = batch.top.rest_mass_density[0] / SATURATION
    said = {
        Status.MAXIMUM_AT_TOP_DENSITY: f"it ends at {top:.2f} ρ_sat, before the maximum mass: "
        "M still rises there, so M_max is a lower bound.",
        Status.NOT_CONVERGED: "the solver did not converge. Try another --rtol or --engine.",
        Status.ACAUSAL: "it turns acausal (c_s > c) inside its heaviest star.",
        Status.NO_STABLE_BRANCH: "it has no stable stars, and so no maximum mass.",
    }
    if rule.causality != "none":
        end = _causality.ended(batch, *rule).top.rest_mass_density[0] / SATURATION
        outcome = "is rejected" if rule.causality == "reject" else "ends there, which sets M_max"
        said[Status.ACAUSAL] = (
            f"c_s passes the limit at {end:.2f} ρ_sat, while M still rises. The EoS {outcome}."
        )
    notes = [note for flag, note in said.items() if stars.status[0] & flag]
    if eos.reading and not batch.core.count:  # it was read from a file
        notes += absurdity(stars.max_mass[0], eos.reading)
    return notes


def described(stars: Observables, masses: Sequence[float]) -> Full:
    values = _results.shaped(masses, {name: getattr(stars, name)[0] for name in OBSERVABLES})
    return {**values, "status": _status.names(stars.status[0])}


def solve(
    eos: Eos | Source,
    *,
    masses: Sequence[float] = DEFAULT_MASSES,
    engine: str = "compiled",
    rtol: float = DEFAULT_RTOL,
    causality: str = "none",
    max_sound_speed: float = 1.0,
) -> Solved:
    """Return what `eos-study solve --json` prints: M_max, and R, I and Λ at each mass.

    Parameters
    ----------
    eos : str, path or Eos
        A catalogue name, a file, or an `Eos`.
    masses : sequence of float
        In M☉.
    engine : {"compiled", "scipy"}
    rtol : float
    causality : {"none", "end", "reject"}
        As for `infer`: "end" stops the EoS where c_s passes `max_sound_speed`, in units of c.
        "reject" also gives no stars if the heaviest would sit at that end.
    max_sound_speed : float

    Returns
    -------
    dict
        In M☉, km and 1e45 g cm², with None for a mass not reached. `branches` has the same for
        each stable branch, so twin stars show there.
    """
    _engine.check(engine, rtol)
    masses, eos = _checks.masses(masses, _checks.MOST_CURVE_MASSES), as_eos(eos)
    rule, solver = _causality.checked(causality, max_sound_speed), _engine.load(engine)
    stars = _causality.observe_under(
        rule, batch_of(eos), masses, engine, rtol, bool(eos.parameters)
    )
    batch, notes = _causality.ended(batch_of(eos), *rule), remarks(eos, stars, rule)
    if (top := batch_of(eos).top.rest_mass_density[0] / SATURATION) < LAST_DENSITY:
        notes.append(
            f"it ends at {top:.2f} ρ_sat, before the paper's last fiducial density, {LAST_DENSITY} "
            "ρ_sat."
        )

    branches = []
    sequence = _sequence.trace(batch, solver, rtol)
    found_on = _sequence.on_branches(batch, sequence, np.array(masses) * SOLAR_MASS, solver, rtol)
    for ends, found in found_on if np.isfinite(stars.max_mass[0]) else ():
        lightest, heaviest = ends[:, 0] / SOLAR_MASS
        limits = {"min_mass": lightest, "max_mass": heaviest, "radius_at_max_mass": ends[1, 1]}
        branches.append(_results.shaped(masses, limits | _surface.observed(found)))
    result: Solved = {**described(stars, masses), "branches": branches, **about(eos, notes)}
    if eos.parameters:
        result["parameters"] = eos.parameters
    return result


def ended(eos: Eos, causality: str = "none", max_sound_speed: float = 1.0) -> Eos:
    """Return what a rule on causality leaves of an EoS."""
    batch = _causality.ended(batch_of(eos), *_causality.checked(causality, max_sound_speed))
    if batch is batch_of(eos):
        return eos
    return Eos(eos.name, batch, eos.reading, eos.notes, parameters=eos.parameters)

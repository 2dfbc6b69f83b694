"""The stars of one EoS."""

import warnings
from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from study import _checks
from study._errors import StudyWarning
from study.eos._eos import Eos, as_eos, batch_of
from study.eos._model import LAST_DENSITY
from study.eos._units import SATURATION, SOLAR_MASS
from study.eos.readers._source import Source
from study.stars import _engine, _sequence, _status, _surface
from study.stars._engine import DEFAULT_RTOL
from study.stars._observables import DEFAULT_MASSES, OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.statistics import _results
from study.statistics._results import Stars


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
    for note in notes:
        warnings.warn(f"{eos.name}: {note}", StudyWarning, stacklevel=3)
    return {"name": eos.name, "reading": eos.reading, "warnings": [*eos.notes, *notes]}


def absurdity(max_mass: float, reading: str) -> list[str]:
    """Return a warning if no neutron-star matter has such stars. Published EoS span 1.3 to 3.3."""
    if not (max_mass < 1.2 or max_mass > 4.2):
        return []
    return [
        f"M_max is {max_mass:.3g} M☉, which no neutron-star matter gives. Check the reading "
        f"({reading.split(';')[0] or 'as given'}), and correct it with --columns and --units."
    ]


def remarks(eos: Eos, stars: Observables) -> list[str]:
    """Return what a user should know of an EoS's stars."""
    batch = batch_of(eos)
    top = batch.top.rest_mass_density[0] / SATURATION
    said = {
        Status.MAXIMUM_AT_TOP_DENSITY: f"it ends at {top:.2f} ρ_sat, before the maximum mass: "
        "M still rises there, so M_max is a lower bound.",
        Status.NOT_CONVERGED: "the solver did not converge. Try another --rtol or --engine.",
        Status.ACAUSAL: "it turns acausal (c_s > c) inside its heaviest star.",
    }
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

    Returns
    -------
    dict
        In M☉, km and 1e45 g cm², with None for a mass not reached. `branches` has the same for
        each stable branch, so twin stars show there.
    """
    _engine.check(engine, rtol)
    masses, eos = _checks.masses(masses, _checks.MOST_CURVE_MASSES), as_eos(eos)
    batch, solver = batch_of(eos), _engine.load(engine)
    stars = observe(batch, masses, engine, rtol, causality=bool(eos.parameters))
    notes = remarks(eos, stars)
    if (top := batch.top.rest_mass_density[0] / SATURATION) < LAST_DENSITY:
        notes.append(
            f"it ends at {top:.2f} ρ_sat, before the paper's last fiducial density, {LAST_DENSITY} "
            "ρ_sat."
        )

    branches = []
    curve = _sequence.trace(batch, solver, rtol)
    for ends, found in _sequence.on_branches(
        batch, curve, np.array(masses) * SOLAR_MASS, solver, rtol
    ):
        lightest, heaviest = ends[:, 0] / SOLAR_MASS
        limits = {"min_mass": lightest, "max_mass": heaviest, "radius_at_max_mass": ends[1, 1]}
        branches.append(_results.shaped(masses, limits | _surface.observed(found)))
    result: Solved = {**described(stars, masses), "branches": branches, **about(eos, notes)}
    if eos.parameters:
        result["parameters"] = eos.parameters
    return result

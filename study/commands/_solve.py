"""The stars of one EoS."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from study import _checks
from study._errors import StudyWarning
from study.eos._eos import Eos, as_eos
from study.eos._units import DYN_PER_CM2, G_PER_CM3, SATURATION, SOLAR_MASS
from study.eos.readers._source import Source
from study.stars import _engine, _sequence, _status, _surface
from study.stars._engine import DEFAULT_RTOL
from study.stars._observables import DEFAULT_MASSES, OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.statistics import _results
from study.studies._study import Study

if TYPE_CHECKING:
    import xarray as xr


def warn(eos: Eos, notes: list[str]) -> list[str]:
    """Warn of new notes, and return them after the EoS's own."""
    for note in notes:
        warnings.warn(f"{eos.name}: {note}", StudyWarning, stacklevel=3)
    return [*eos.notes, *notes]


def remarks(eos: Eos, stars: Observables) -> list[str]:
    """Return what a user should know of an EoS's stars."""
    top = eos._batch.top.rest_mass_density[0] / SATURATION
    said = {
        Status.MAXIMUM_AT_TOP_DENSITY: f"it ends at {top:.2f} ρ_sat, before the maximum mass: "
        "M still rises there, so M_max is a lower bound.",
        Status.NOT_CONVERGED: "the solver did not converge. Try another --rtol or --engine.",
    }
    return [note for flag, note in said.items() if stars.status[0] & flag]


def described(stars: Observables, masses: Sequence[float]) -> dict[str, Any]:
    values = _results.shaped(masses, {name: getattr(stars, name)[0] for name in OBSERVABLES})
    return values | {"status": _status.names(stars.status[0])}


def solve(
    eos: Eos | Source,
    *,
    masses: Sequence[float] = DEFAULT_MASSES,
    engine: str = "compiled",
    rtol: float = DEFAULT_RTOL,
) -> dict[str, Any]:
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
    masses, eos = _checks.masses(masses), as_eos(eos)
    batch, solver = eos._batch, _engine.load(engine)
    stars = observe(batch, masses, engine, rtol)
    notes = remarks(eos, stars)
    if (top := batch.top.rest_mass_density[0] / SATURATION) < Study.end:
        notes.append(
            f"it ends at {top:.2f} ρ_sat, before the paper's last fiducial density, {Study.end} "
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
    about = {"name": eos.name, "reading": eos.reading, "warnings": warn(eos, notes)}
    return described(stars, masses) | {"branches": branches} | about


def sequence(
    eos: Eos | Source, *, engine: str = "compiled", rtol: float = DEFAULT_RTOL
) -> "xr.Dataset":
    """Return an EoS's stars along the dimension `star`, from the lightest to its top density.

    Parameters are those of `solve`. The tolerance is never looser than 1e-8, since stability is
    read from small differences in mass.
    """
    import xarray as xr

    from study.stars._baryons import baryon_mass
    from study.studies._variables import OBSERVED, described

    _engine.check(engine, rtol)
    eos = as_eos(eos)
    log_p, stars, branch = _sequence.trace(eos._batch, _engine.load(engine), rtol)
    centre = eos._batch.at_pressure(np.exp(log_p)[None] * (1 - 1e-10))
    columns = {
        "central_density": (
            centre[0][0] / G_PER_CM3,
            described("central rest-mass density", "g cm-3"),
        ),
        "central_energy_density": (
            centre[2][0] / G_PER_CM3,
            described("central energy density", "g cm-3"),
        ),
        "central_pressure": (
            np.exp(log_p) / DYN_PER_CM2,
            described("central pressure", "dyn cm-2"),
        ),
        "mass": (stars[:, 0] / SOLAR_MASS, described("gravitational mass", "Msun")),
        "baryon_mass": (
            baryon_mass(eos._batch, log_p, min(rtol, 1e-7)) / SOLAR_MASS,
            described("baryon mass", "Msun"),
        ),
        **{name: (values, OBSERVED[name]) for name, values in _surface.observed(stars).items()},
        "love_number": (
            _surface.love_number(stars[:, 0] / stars[:, 1], stars[:, 3]),
            described("Love number k2"),
        ),
        "stable": (branch > 0, described("stable against radial oscillations")),
        "branch": (branch, described("number of the stable branch, from 1; 0 if unstable")),
    }
    return xr.Dataset(
        {name: ("star", *column) for name, column in columns.items()}, attrs={"name": eos.name}
    )

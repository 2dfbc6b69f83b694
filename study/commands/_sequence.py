"""One EoS in full: the sequence of its stars, and the inside of one of them."""

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos._eos import Eos, as_eos, batch_of
from study.eos._units import DYN_PER_CM2, G_PER_CM3, SOLAR_MASS
from study.eos.readers._source import Source
from study.pipeline._work import described
from study.stars import _engine, _sequence, _surface
from study.stars._baryons import baryon_mass
from study.stars._observables import observe
from study.studies._variables import OBSERVED

_SEQUENCE = {
    "central_density": described("central rest-mass density", "g cm-3"),
    "central_energy_density": described("central energy density", "g cm-3"),
    "central_pressure": described("central pressure", "dyn cm-2"),
    "mass": described("gravitational mass", "Msun"),
    "baryon_mass": described("baryon mass", "Msun"),
    **OBSERVED,
    "love_number": described("Love number k2"),
    "stable": described("stable against radial oscillations"),
    "branch": described("number of the stable branch, from 1; 0 if unstable"),
}
_PROFILE = {
    "radius": described("circumferential radius", "km"),
    "mass": described("gravitational mass inside the radius", "Msun"),
    "pressure": described("pressure", "dyn cm-2"),
    "energy_density": described("energy density", "g cm-3"),
    "rest_mass_density": described("rest-mass density", "g cm-3"),
    "g_tt": described("time component of the metric, -1 far from the star"),
    "g_rr": described("radial component of the metric"),
}


def _dataset(dim: str, columns: dict[str, Array], about: dict[str, Json], eos: Eos) -> xr.Dataset:
    variables = {name: xr.Variable(dim, values, about[name]) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"name": eos.name})


def sequence(
    eos: Eos | Source, *, engine: str = "compiled", rtol: float = _engine.DEFAULT_RTOL
) -> xr.Dataset:
    """Return an EoS's stars along the dimension `star`, from the lightest to its top density.

    Parameters are those of `solve`. The tolerance is never looser than 1e-8, since stability is
    read from small differences in mass.
    """
    _engine.check(engine, rtol)
    eos = as_eos(eos)
    batch, solver = batch_of(eos), _engine.load(engine)
    log_p, stars, branch = _sequence.trace(batch, solver, rtol)
    centre = batch.at_pressure(np.exp(log_p)[None] * (1 - 1e-10)).first_row()
    columns = {
        "central_density": centre.rest_mass_density / G_PER_CM3,
        "central_energy_density": centre.energy_density / G_PER_CM3,
        "central_pressure": np.exp(log_p) / DYN_PER_CM2,
        "mass": stars[:, 0] / SOLAR_MASS,
        "baryon_mass": baryon_mass(batch, log_p, solver, min(rtol, 1e-7)) / SOLAR_MASS,
        **_surface.observed(stars),
        "love_number": _surface.love_number(stars[:, 0] / stars[:, 1], stars[:, 3]),
        "stable": branch > 0,
        "branch": branch,
    }
    return _dataset("star", columns, _SEQUENCE, eos)


def profile(eos: Eos | Source, mass: float = 1.4) -> xr.Dataset:
    """Return P, ε, ρ, m and the metric along the dimension `point`, from the centre outwards.

    Parameters
    ----------
    eos : str, path or Eos
    mass : float
        In M☉. Of twin stars, it is the one with the lower central pressure.

    Returns
    -------
    xarray.Dataset
        With `radius` as a coordinate. A density jump is two points at one radius.
    """
    from study.stars import _profile  # here, so that `sequence` need not wait for SciPy

    mass, eos = _checks.number("mass", mass, 0.001, 10), as_eos(eos)
    stars = observe(batch_of(eos), [mass], rtol=1e-9)
    if np.isnan(centre := stars.central_pressure[0, 0]):
        raise StudyError(
            f"{eos.name} has no star of {mass:g} M☉: its heaviest has {stars.max_mass[0]:.4f} M☉. "
            "Choose a mass on a branch that `eos-study solve` shows."
        )
    radius, inside, state, potential = _profile.profile(batch_of(eos), centre)
    columns = {
        "radius": radius,
        "mass": inside / SOLAR_MASS,
        "pressure": state.pressure / DYN_PER_CM2,
        "energy_density": state.energy_density / G_PER_CM3,
        "rest_mass_density": state.rest_mass_density / G_PER_CM3,
        "g_tt": -np.exp(2 * potential),
        "g_rr": 1 / (1 - 2 * inside / np.maximum(radius, 1e-300)),
    }
    return _dataset("point", columns, _PROFILE, eos).set_coords("radius")

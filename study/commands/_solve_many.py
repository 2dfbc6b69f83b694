"""A whole array of piecewise polytropes at once, with no cluster and no store."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from study import _checks
from study._errors import StudyError
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._eos import as_floats, unit_pair
from study.eos._polytropes import on_crust
from study.eos._units import SATURATION
from study.eos.readers._source import Source, read_crust
from study.stars._engine import DEFAULT_RTOL
from study.stars._observables import DEFAULT_MASSES, OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.studies import _variables as _schema
from study.studies._study import Study

_ROWS = 8192  # built at a time, so that memory does not grow with the input


def solve_many(
    pressures: ArrayLike,
    densities: Sequence[float] | None = None,
    *,
    units: str = "cgs",
    crust: Source = DEFAULT_CRUST,
    top: float = 16.0,
    masses: Sequence[float] = DEFAULT_MASSES,
    engine: str = "compiled",
    rtol: float = DEFAULT_RTOL,
) -> xr.Dataset:
    """Solve piecewise polytropes, each given by its pressures at the fiducial densities.

    The first pressure need not be the crust's own: from half of the first density up, the crust's
    rise in ln P is stretched to meet it. A row whose pressure falls, or is not a number, gets NaN
    and the status `no_valid_eos`.

    Parameters
    ----------
    pressures : array_like, (eos, n + 1)
        In dyn/cm², or with `units="nuclear"` in MeV/fm³.
    densities : sequence of float, optional
        In ρ_sat. By default the paper's: 7.4^(i/n).
    crust : str or path
        The EoS below the first density.
    top : float
        The density, in ρ_sat, to which the last polytrope continues.
    masses, engine, rtol
        As for `solve`.

    Returns
    -------
    xarray.Dataset
        `max_mass`, `radius`, `moment_of_inertia`, `tidal_deformability` and `status`, along `eos`.
    """
    pressure = np.atleast_2d(as_floats("pressures", pressures)) * unit_pair(units)[0]
    if pressure.ndim != 2 or pressure.shape[1] < 2:
        raise StudyError(
            f"pressures has the shape {pressure.shape}. Give one row of n + 1 to each EoS."
        )
    if densities is not None and np.shape(densities) != pressure.shape[1:]:
        raise StudyError(
            f"there are {pressure.shape[1]} pressures to a row. Give as many densities."
        )
    count = pressure.shape[1] - 1
    study = Study(segments=count, densities=densities, masses=masses, engine=engine, rtol=rtol)
    fiducial, top = study._fiducial(count), _checks.number("top", top, study.end, 1000) * SATURATION
    under = read_crust(crust)
    if under is None or not Batch.of(under.segments).covers(fiducial[0] / 2, fiducial[0])[0]:
        raise StudyError(
            f"the crust {crust} does not reach the first density. Choose another, such as SLy."
        )

    result = Observables.blank(len(pressure), len(study.masses), Status.NO_VALID_EOS)
    for start in range(0, len(pressure), _ROWS):
        batch, valid = on_crust(under.segments, fiducial, pressure[start : start + _ROWS], top)
        result.put(
            start + np.flatnonzero(valid),
            observe(batch, study.masses, engine, rtol, causality=True),
        )
    if len(pressure) and (result.status == Status.NO_VALID_EOS).all():
        _refuse_wrong_units(pressure, units)
    variables = {
        name: (_schema.FULL[name].dims, getattr(result, name), _schema.FULL[name].attrs)
        for name in (*OBSERVABLES, "status")
    }
    return xr.Dataset(variables, {"mass": ("mass", list(study.masses), _schema.INDEXES["mass"])})


def _refuse_wrong_units(pressure: np.ndarray, units: str) -> None:
    size = np.abs(pressure[np.isfinite(pressure)])
    if size.size and not 1e-12 < np.median(size) < 1e3:  # km⁻², in which cores have about 1e-4
        raise StudyError(
            f"the pressures are far from a neutron star's in units={units!r}. Give them, not "
            "their logarithms, in dyn/cm² ('cgs') or MeV/fm³ ('nuclear')."
        )

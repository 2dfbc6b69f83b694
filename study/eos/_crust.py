"""Whether a table has a crust, and how another's is joined to it."""

import numpy as np

from study._types import Array
from study.eos._rows import Rows, enthalpy_steps, in_cgs
from study.eos._segments import Segments
from study.eos._self_bound import DENSE, surface_energy
from study.eos._units import G_PER_CM3

NO_CRUST_ABOVE = 1e9 * G_PER_CM3  # the crust beneath this density is about 100 m thick
_WIDE = 15  # a ratio of ε between rows. Published crusts have steps of up to 11.
_METRES = 5.5e4  # of crust, to a unit of pseudo-enthalpy, in a star of 1.4 M☉ and 12 km
_NOTICEABLE = 15  # metres

# ε and P/ε along the crust of Baym, Pethick & Sutherland (1971) and Douchin & Haensel (2001).
REAL_CRUST = np.array(
    [
        np.array([1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 3e11, 1e12, 3e12, 1e13, 3e13, 1e14]),
        np.array([0.01, 0.065, 0.25, 0.92, 2.37, 5.1, 9.8, 16.6, 20.4, 13.5, 10, 13.5, 21, 41]),
    ]
) * [[G_PER_CM3], [1e-4]]


def skipped_until(rows: Rows) -> tuple[int, float]:
    """Return the row that ends the last step which passes over much of a crust; 0 if none does.

    Also return how many metres thicker a real crust is than the power law along that step.
    A table in even steps of ε or P has such a step, however thin the matter in its first row is.
    """
    pressure, energy = rows.pressure, rows.energy_density
    wide = (energy[1:] > _WIDE * energy[:-1]) & (energy[:-1] < DENSE)
    for step in np.flatnonzero(wide & (energy[1:] > NO_CRUST_ABOVE))[::-1]:
        p, e = pressure[step:], energy[step:]
        if p[1] < 1.5 * p[0] or surface_energy(p[1:], e[1:]) > 0 or _is_polytrope(p, e):
            continue  # a phase transition, a crust on quark matter, or a formula
        real_e, share = REAL_CRUST
        between = (real_e > e[0]) & (real_e < e[1]) & (real_e * share < p[1])
        filled = enthalpy_steps(
            np.r_[p[0], (real_e * share)[between], p[1]], np.r_[e[0], real_e[between], e[1]]
        )
        missing = _METRES * float(filled.sum() - enthalpy_steps(p[:2], e[:2])[0])
        if abs(missing) > _NOTICEABLE:
            return int(step) + 1, missing
    return 0, 0.0


def _is_polytrope(pressure: Array, energy: Array) -> bool:
    """Tell whether the first step has the slope of the next, and is unlike any real crust."""
    if len(pressure) < 3 or energy[2] == energy[1]:
        return False
    first, second = np.diff(np.log(pressure[:3])) / np.diff(np.log(energy[:3]))
    real = np.interp(np.log(energy[1]), *np.log(REAL_CRUST))
    unlike = first > 1.55 or abs(np.log(pressure[1] / energy[1]) - real) > 0.3
    return bool(unlike and abs(first / second - 1) < 0.03)


def short_crust(segments: Segments) -> list[str]:
    """Return a warning if a crust starts so deep that stars lack a noticeable part of it."""
    _, pressure, energy = (float(value[0]) for value in segments.edge(0))
    missing = _METRES * 3.5 * pressure / energy  # h = Γ/(Γ − 1) P/ε, with the outer crust's Γ
    if energy > NO_CRUST_ABOVE or missing < _NOTICEABLE:
        return []
    return [
        f"its crust starts at ε = {in_cgs(energy)}, which is taken as the surface. The thinner "
        f"layers would add about {missing / 1e3:.2f} km to the radius at 1.4 M☉."
    ]


def join(crust: Segments, rows: Rows) -> Rows | None:
    """Put the crust under the rows, bridged by one power law; None if it has no rows there.

    The bridge starts at the densest row of the crust from which it is neither stiffer than both
    of its neighbours nor under half as stiff as either.
    """
    density, pressure, energy = (values[0] for values in crust.edges)
    under = (pressure < rows.pressure[0]) & (energy < rows.energy_density[0])
    if rows.rest_mass_density is not None:
        under &= density < rows.rest_mass_density[0]
    count = int(under.sum())
    if count < 2:
        return None

    def index(low_p: Array, low_e: Array, high_p: Array, high_e: Array) -> Array:
        return np.log(high_p / low_p) / (np.log(high_e / low_e) + 1e-12)

    p, e, core_p, core_e = pressure[:count], energy[:count], rows.pressure, rows.energy_density
    next_row = int((core_p > core_p[0] * 1.05).argmax())
    above = index(core_p[0], core_e[0], core_p[next_row], core_e[next_row])
    beneath, bridge = index(p[:-1], e[:-1], p[1:], e[1:]), index(p[1:], e[1:], core_p[0], core_e[0])
    misfit = np.maximum(
        bridge / np.maximum(beneath, above), np.minimum(beneath, above) / 2 / bridge
    )
    last = count - int(np.maximum(misfit, 1)[::-1].argmin())
    given = rows.rest_mass_density
    return Rows(
        np.append(p[:last], core_p),
        np.append(e[:last], core_e),
        None if given is None else np.append(density[:last], given),
        np.append(np.zeros(last, int), rows.line),
    )

"""Whether two columns, in km⁻², could be the pressure and energy density of cold dense matter."""

import numpy as np

from study._types import Array
from study.eos._crust import REAL_CRUST
from study.eos._self_bound import DENSE, skin_rows, surface_energy
from study.eos._units import G_PER_CM3, SATURATION

# (ε, least and most P/ε): all published EoS pass through these gates, with room to spare.
_GATES = ((SATURATION, 0.002, 0.15), (1e15 * G_PER_CM3, 0.015, 1.5))
_DENSEST_SURFACE = 1.3e15 * G_PER_CM3  # of a quark star; a bag constant of 180 MeV/fm³
_CRUST_GATES = (
    (1e8 * G_PER_CM3, 1.2e-4, 4.5e-4),
    (1e10 * G_PER_CM3, 6e-4, 1.6e-3),
    (3e11 * G_PER_CM3, 1.4e-3, 2.8e-3),
    (1e13 * G_PER_CM3, 5e-4, 3.2e-3),
)
_CRUST = REAL_CRUST[:, 4:12]  # from 10⁸ to 10¹³ g/cm³


def _sound(pressure: Array, energy: Array) -> tuple[Array, Array]:
    sound = (pressure > 0) & (energy > 0)
    return pressure[sound], energy[sound]


def impossible(pressure: Array, energy: Array, crust: bool = False) -> str:
    """Return the check that rising columns fail, or "". A `crust` need not reach a core."""
    if not np.isfinite([pressure, energy]).all():
        return "its numbers overflow"
    p, e = _sound(pressure, energy)
    if len(p) < 2:
        return "fewer than two rows have a positive P and ε"
    if len(p) > 2 and 1e3 * e[0] < min(e[1], 1e9 * G_PER_CM3):  # a first row that stands for 0
        p, e = p[1:], e[1:]
    share, density = p / e, e / G_PER_CM3
    if density[0] >= 3e15:
        return f"ε starts at {density[0]:.2g} g/cm³, above the centre of any neutron star"
    if density[-1] >= 1e21:
        return f"ε reaches {density[-1]:.2g} g/cm³, far above any neutron star's"
    if density[-1] <= (1e8 if crust else 3e13):
        return f"ε ends at {density[-1]:.2g} g/cm³, below nuclear densities"
    if share[0] >= 0.3 or share.max() >= 1e3:
        return (
            f"P/ε is {share[0] if share[0] >= 0.3 else share.max():.2g}, and cold matter has P ≪ ε"
        )
    if share[-1] <= (1e-4 if crust else 1e-3):
        return f"P/ε ends at {share[-1]:.2g}, too little to hold up a neutron star"
    return ""


def _passes(p: Array, e: Array, gates: tuple[tuple[float, float, float], ...]) -> list[bool]:
    """Tell, for each gate that the matter spans, whether it goes through."""
    return [
        bool(least < np.exp(np.interp(np.log(at), np.log(e), np.log(p / e))) < most)
        for at, least, most in gates
        if e[0] <= at <= e[-1]
    ]


def is_typical(pressure: Array, energy: Array) -> bool:
    """Tell whether possible matter is anything like a neutron star's or a quark star's."""
    p, e = _sound(pressure, energy)
    if p[-1] > 3 * e[-1] or e[-1] < SATURATION:
        return False
    skin = skin_rows(p, e)
    first = int((energy > 0).argmax())
    at_zero = pressure[first] <= 0 and energy[first] > DENSE
    if (surface := energy[first] if at_zero else surface_energy(p[skin:], e[skin:])) > 0:
        return bool(surface < _DENSEST_SURFACE)
    return is_nucleonic(pressure, energy)


def is_nucleonic(pressure: Array, energy: Array) -> bool:
    """Tell whether possible matter has the pressures of published EoS, where it spans theirs."""
    passed = _passes(*_sound(pressure, energy), _GATES)
    return bool(passed) and all(passed)


def crust_misfit(pressure: Array, energy: Array) -> float:
    """Return how far possible matter is from a real crust in ln P; infinite if it has none.

    Electrons hold the outer crust up, so all models agree there, and its density sets a scale.
    """
    p, e = _sound(pressure, energy)
    if np.count_nonzero((e > _CRUST[0, 0]) & (e < _CRUST[0, -1])) < 2:
        return np.inf
    passed = _passes(p, e, _CRUST_GATES)
    if len(passed) < 2 or not all(passed):
        return np.inf
    energies, shares = _CRUST[:, (e[0] <= _CRUST[0]) & (_CRUST[0] <= e[-1])]
    found = np.interp(np.log(energies), np.log(e), np.log(p / e))
    return float(np.sqrt(np.mean((found - np.log(shares)) ** 2)))

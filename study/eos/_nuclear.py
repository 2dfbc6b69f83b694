"""The metamodel of Margueron, Hoffmann Casali & Gulminelli (2018), in β equilibrium.

With y = n/n₀, x = (y − 1)/3 and δ = 1 − 2 Y_p, the energy per baryon is

    e = t₀ y^(2/3) [(1 + δ)^(5/3) + (1 − δ)^(5/3)]/2 + V(x) + W(x) δ².

V and W are quartics, linear in the parameters. The model's correction at low density is left out:
it is under 1e-6 MeV from 0.12 fm⁻³ up, and the model is used only there.

At a given density the equilibrium depends on the parameters only through W. So it is tabulated
once, and no EoS has to solve for it. Units are MeV and fm, except where km⁻² is stated.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import MEV_PER_FM3, PER_FM3, SATURATION
from study.eos.families import Parameter

PARAMETERS = (
    Parameter("k_sat", "MeV", 150.0, 300.0),
    Parameter("q_sat", "MeV", -500.0, 1100.0),
    Parameter("z_sat", "MeV", -2500.0, 1500.0),
    Parameter("e_sym", "MeV", 28.0, 45.0),
    Parameter("l_sym", "MeV", 10.0, 200.0),
    Parameter("k_sym", "MeV", -300.0, 100.0),
    Parameter("q_sym", "MeV", -800.0, 800.0),
    Parameter("z_sym", "MeV", -2500.0, 1500.0),
)
CENTRAL = (230.0, 300.0, -500.0, 32.0, 60.0, -100.0, 0.0, -500.0)
LIMITS = (
    "the pressure must be above the crust's at 0.12 fm⁻³, and up to 1.5 ρ_sat it must rise and the "
    "symmetry energy must be positive"
)
# In km⁻²: where the crust ends, where the model starts, and how far it must at least reach.
CRUST_END, START, LEAST_END = 0.5 * SATURATION, 0.12 * PER_FM3, 1.5 * SATURATION

_HBAR_C, _N0 = 197.3269804, 0.16
_NEUTRON, _PROTON, _ELECTRON, _MUON = 939.56542052, 938.27208816, 0.51099895, 105.6583755
_T0 = 3 * _HBAR_C**2 * (1.5 * np.pi**2 * _N0) ** (2 / 3) / (5 * (_NEUTRON + _PROTON))
_KINETIC = _T0 * np.cumprod([1, 2, -1, -4, -7])  # t₀ y^(2/3) and its derivatives in x, at x = 0
_NEUTRON_EXCESS = 2 ** (2 / 3) - 1  # of the kinetic energy at δ = 1 over that at δ = 0

_STEPS = 16  # polytropes up to `LEAST_END`; those above are as wide
WIDTH = np.log(LEAST_END / START) / _STEPS
_CELLS = 512  # of the equilibrium's table at each density


@cache
def crust() -> Segments:
    return _catalogue.table("SLy").segments.below(CRUST_END)


def crust_pressure() -> float:
    return crust().pressure[0, -1] / MEV_PER_FM3


def nodes(top: float) -> Array:
    """Return the densities at which the model is evaluated, to `top` or just past it, in km⁻²."""
    steps = max(int(np.ceil(np.log(top / START) / WIDTH - 1e-6)), _STEPS)
    return START * np.exp(WIDTH * np.arange(steps + 1))


def _lepton_pressure(momentum: Array, mass: float) -> Array:
    """Return the pressure of a free Fermi gas, from its Fermi momentum."""
    first = momentum * np.hypot(momentum, mass) * (2 * momentum**2 - 3 * mass**2)
    return (first + 3 * mass**4 * np.arcsinh(momentum / mass)) / (24 * np.pi**2 * _HBAR_C**3)


def _equilibria(n: float) -> tuple[float, float, Array, Array]:
    """Tabulate β equilibrium at one density, against s = (W − W₀)/(W − W₀ + scale) from 0 to 1.

    Returns W₀, below which there are no protons; the scale; δ²; and the pressure of the nucleons'
    motion and of the leptons.
    """
    fermi = _HBAR_C * (1.5 * np.pi**2 * n) ** (1 / 3)  # the protons' momentum at δ = 0
    kinetic, scale = _T0 * (n / _N0) ** (2 / 3), fermi / 4

    # Given the electrons' momentum, everything else is explicit.
    electrons = np.linspace(0, 1.01 * fermi, 4 * _CELLS)
    muons = np.sqrt(np.maximum(electrons**2 + _ELECTRON**2 - _MUON**2, 0))
    delta = 1 - (electrons**3 + muons**3) / fermi**3
    electrons, muons, delta = (column[delta > -0.02] for column in (electrons, muons, delta))
    neutrons, protons = np.cbrt(1 + delta) ** 2, np.cbrt(1 - delta) ** 2
    # μ_e = μ_n − μ_p = 2 ∂e/∂δ + m_n − m_p gives 4 W δ.
    pull = (
        np.hypot(electrons, _ELECTRON)
        - (_NEUTRON - _PROTON)
        - 5 / 3 * kinetic * (neutrons - protons)
    )
    lowest = pull[0] / 4
    share = (pull - 4 * delta * lowest) / (pull + 4 * delta * (scale - lowest))
    pressure = n * kinetic * ((1 + delta) * neutrons + (1 - delta) * protons) / 3
    pressure += _lepton_pressure(electrons, _ELECTRON) + _lepton_pressure(muons, _MUON)

    cells = np.linspace(0, 1, _CELLS + 1)
    return lowest, scale, np.interp(cells, share, delta**2), np.interp(cells, share, pressure)


class Matter(NamedTuple):
    """The model at its nodes, as (rows, nodes)."""

    pressure: Array
    symmetry_energy: Array  # e(δ = 1) − e(δ = 0)
    slopes: Array | None  # of the pressure by each parameter: (rows, 8, nodes)


class Grid:
    """All that is the same for every EoS, at the first so many nodes."""

    def __init__(self, count: int) -> None:
        n = START / PER_FM3 * np.exp(WIDTH * np.arange(count))
        x = (n / _N0 - 1) / 3
        powers = np.array([x**0, x, x**2 / 2, x**3 / 6, x**4 / 24])
        # The pressure n² d/dn of each of those terms.
        self.works = n**2 / (3 * _N0) * np.vstack([np.zeros(count), powers[:-1]])
        self.powers = powers
        self.kinetic_excess = _NEUTRON_EXCESS * _T0 * (n / _N0) ** (2 / 3)
        self.lowest, self.scale, squared, pressure = map(
            np.array, zip(*map(_equilibria, n), strict=True)
        )
        # Each cell holds δ² and the pressure at its lower edge, and their changes across it.
        columns = squared[:, :-1], np.diff(squared), pressure[:, :-1], np.diff(pressure)
        self.cells = [column.ravel() for column in columns]
        self.first_cell = _CELLS * np.arange(count)

    def matter(self, values: Array, slopes: bool = False) -> Matter:
        """Return the matter of rows of finite parameters, with its `slopes` if they are wanted."""
        v = np.pad(values[:, :3], ((0, 0), (2, 0))) - _KINETIC  # v₀ has no pressure
        w = values[:, 3:] - _NEUTRON_EXCESS * _KINETIC
        potential, work = w @ self.powers, w @ self.works

        above = np.maximum(potential - self.lowest, 0)
        place = _CELLS * above / (above + self.scale)
        cell = np.minimum(place.astype(np.intp), _CELLS - 1)
        place -= cell
        cell += self.first_cell
        columns = (column.take(cell, mode="clip") for column in self.cells)  # a fit may try NaN
        squared, squared_change, pressure, change = columns
        squared += place * squared_change
        pressure += place * change + squared * work + v @ self.works

        found = None
        if slopes:
            rate = (above > 0) * _CELLS * self.scale / (above + self.scale) ** 2
            by_potential = rate * (change + squared_change * work)
            found = np.empty((len(values), len(PARAMETERS), len(self.scale)))
            found[:, :3] = self.works[2:]
            found[:, 3:] = squared[:, None] * self.works + by_potential[:, None] * self.powers
        return Matter(pressure, potential + self.kinetic_excess, found)


grid = lru_cache(maxsize=8)(Grid)


def passes(values: Array) -> Array:
    """Tell which rows meet `LIMITS`."""
    sane = np.abs(values).max(axis=1) < 1e9  # and not NaN
    pressure, symmetry, _ = grid(_STEPS + 1).matter(np.where(sane[:, None], values, 0))
    rises = np.diff(pressure, prepend=crust_pressure()) > 0
    return sane & (rises & (symmetry > 0)).all(axis=1)


def build(values: Array, top: float) -> Batch:
    """Return the EoS of rows that pass. Each ends at `top`, in km⁻², or sooner by its own fault.

    It ends at the last node up to which P rises, or where the symmetry energy turns negative.
    """
    density = nodes(top)
    pressure, symmetry, _ = grid(len(density)).matter(values)
    rows = np.arange(len(values))

    # Each row's last step is the first that has a fault or holds the top. A share of it counts.
    stops = (np.diff(pressure) <= 0) | (symmetry[:, 1:] <= 0) | (density[1:] >= top * (1 - 1e-6))
    last = stops.argmax(axis=1)
    low, high = pressure[rows, last], pressure[rows, last + 1]
    before, after = symmetry[rows, last], symmetry[rows, last + 1]
    share = np.minimum(
        before / (before - np.minimum(after, 0)), np.log(top / density[last]) / WIDTH
    )
    share[high <= low] = 0
    end_density = density[last] * np.exp(WIDTH * share)
    end_pressure = low * (np.maximum(high, low) / low) ** share

    count = last.max(initial=0) + 2
    past = np.arange(count) > last[:, None]
    base = Batch.of(crust(), len(values))
    density = np.where(past, end_density[:, None], density[:count])
    pressure = np.where(past, end_pressure[:, None], pressure[:, :count]) * MEV_PER_FM3
    return base.then(
        Segments.from_pressures(
            np.column_stack([base.top.rest_mass_density, density]),
            np.column_stack([base.top.pressure, pressure]),
            base.top.energy_density,
        )
    )

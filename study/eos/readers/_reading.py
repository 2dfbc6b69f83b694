"""One way to read a table: which column is what, in which unit, and the matter that results."""

from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _catalogue
from study.eos._segments import Segments
from study.eos._units import BARYON_MASS, G_PER_CM3
from study.eos.readers._vocabulary import (
    ALL_UNITS,
    CHEMICAL,
    ENERGY,
    NEUTRON,
    NUMBER,
    PRESSURE,
    SYMBOLS,
)

_COOK = [(NUMBER, "cm-3", 10), (ENERGY, "g/cm3", 10), (PRESSURE, "dyn/cm2", 10)]
_COOK_BARYON_MASS = 1.659e-24  # g


class Column(NamedTuple):
    """One way to read one column."""

    place: int
    role: str
    unit: str
    scale: float
    logarithm: float
    baryon_mass: float | None = None  # as in `Label`

    def convert(self, values: Array) -> Array:
        raw = values[..., self.place]
        plain = self.logarithm**raw if self.logarithm else raw
        return plain * self.scale * ALL_UNITS[self.unit]

    def __str__(self) -> str:
        log = {0: "", 10: "log10 "}.get(int(self.logarithm), "ln ")
        scale = "" if self.scale == 1 else f"{self.scale:g} "
        return f"column {self.place + 1} = {log}{SYMBOLS[self.role]} [{scale}{self.unit}]"


class Matter(NamedTuple):
    """In km⁻²."""

    pressure: Array
    energy: Array
    density: Array | None


class Reading(NamedTuple):
    pressure: Column
    energy: Column | None  # ε itself, or μ or a specific energy, which give it with `density`
    density: Column | None

    @property
    def columns(self) -> list[Column]:
        return sorted(column for column in self if column)

    def __str__(self) -> str:
        return ", ".join(map(str, self.columns))

    @property
    def flags(self) -> str:
        """The flags that ask for this reading."""
        names = {c.place: f"log_{c.role}" if c.logarithm == 10 else c.role for c in self.columns}
        units = {
            c.place: c.unit if c.scale == 1 else f"{c.scale:.0e}{c.unit}" for c in self.columns
        }
        places = range(max(names) + 1)
        return (
            f"--columns {','.join(names.get(place, 'skip') for place in places)} "
            f"--units {','.join(units.get(place, 'skip') for place in places)}"
        )

    def matter(self, values: Array) -> Matter:
        pressure = self.pressure.convert(values)
        if self.density is None:
            assert self.energy
            return Matter(pressure, self.energy.convert(values), None)
        density = self.density.convert(values)
        if [(c.role, c.unit, c.logarithm) for c in self.columns] == _COOK:
            density = density * (_COOK_BARYON_MASS / BARYON_MASS)
        if self.energy is None:
            return Matter(pressure, _first_law_energy(density, pressure), density)
        given = self.energy.convert(values)
        if self.energy.role == ENERGY:
            return Matter(pressure, given, density)
        total = density * self._with_rest_energy(given, density)
        return Matter(
            pressure, total - pressure if self.energy.role == CHEMICAL else total, density
        )

    def _with_rest_energy(self, share: Array, density: Array) -> Array:
        """Return an energy per baryon over the rest energy that ρ counts, with that included."""
        assert self.energy and self.density
        if _has_rest_energy(share, density):
            return share
        if self.density.role != NUMBER:
            return 1 + share
        mass = self.energy.baryon_mass or _baryon_mass(share, density)
        return mass * (1 + share) if self.energy.unit == "c2" else mass + share

    def guessed_baryon_mass(self, values: Array) -> float | None:
        """Return the mass from which an energy per baryon is taken to count, if nothing says it."""
        energy, density = self.energy, self.density
        if not (energy and density) or energy.role == ENERGY or density.role != NUMBER:
            return None
        share, rho = energy.convert(values), density.convert(values)
        if energy.baryon_mass or _has_rest_energy(share, rho):
            return None
        return _baryon_mass(share, rho)


def _has_rest_energy(share: Array, density: Array) -> bool:
    """Tell by the lowest energies, but for one that may be a stray."""
    lowest = np.sort(share[density > 0])[:2]
    return bool(lowest.size and lowest[-1] > 0.5)


def _baryon_mass(share: Array, density: Array) -> float:
    """Return the mass, over ρ/n, that brings the crust's energies nearest to a real crust's.

    Iron lies at 0 if they count from the mass unit, and at −0.009 if from the neutron's mass, as
    in CompOSE. That is also taken for a table with no crust.
    """
    crust = _catalogue.table(_catalogue.DEFAULT_CRUST).segments
    rho, energy = crust.rest_mass_density[0], crust.energy_density[0]
    for top in (1e10, 1e14):
        rows = (density > 0) & (density < top * G_PER_CM3)
        if np.count_nonzero(rows) > 2:
            real = np.interp(np.log(density[rows]), np.log(rho), energy / rho - 1)
            return 1.0 if np.median(share[rows] - real) > (1 - NEUTRON) / 2 else NEUTRON
    return NEUTRON


def _first_law_energy(density: Array, pressure: Array) -> Array:
    """Return ε along polytropes between the rows, from the default crust's ε/ρ at the first."""
    energy = np.array(density)
    sound = (pressure > 0) & (density > 0) & np.isfinite(pressure * density)
    if sound.sum() > 1:
        rho, p = np.maximum.accumulate(density[sound]), np.maximum.accumulate(pressure[sound])
        start = np.array([[min(rho[0], 2e14 * G_PER_CM3)]])
        crust = _catalogue.table(_catalogue.DEFAULT_CRUST).segments.at_density(start)
        first = rho[0] * (crust.energy_density / crust.rest_mass_density)[0, 0]
        energy[sound] = Segments.from_pressures(rho, p[None], first).energy_density[0]
    return energy

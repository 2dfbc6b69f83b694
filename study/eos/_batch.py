"""A batch of equations of state that share their low-density part."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from study._types import Array
from study.eos._segments import Segments, State, locate, ratio
from study.eos._units import SATURATION

# Room for rounding, when a density is meant to be an EoS's very first or last.
_SLACK = 1 + 1e-9


def _causal_end_of_table(table: Segments, speed: float) -> Array:
    """Return the pressure at which c_s passes a limit, if the rows themselves say that it does.

    On a power law c_s changes along each step. So one between the rows of matter with c_s just
    under c passes c, and would end the EoS far too early.
    """
    limit, density = speed**2 * _SLACK, table.rest_mass_density
    if not table.tabulated:
        return table.faster_from(limit, SATURATION)
    fast = np.diff(table.pressure) > speed**2 * (1 + 1e-6) * np.diff(table.energy_density)
    fast &= density[:, 1:] > SATURATION
    step_before = np.maximum(fast.argmax(axis=1) - 1, 0)
    above = np.maximum(density[np.arange(len(table)), step_before], SATURATION)
    return np.where(fast.any(axis=1), table.faster_from(limit, above[:, None]), np.inf)


@dataclass(frozen=True)
class Batch:
    """Equations of state that agree up to some density.

    Attributes
    ----------
    crust : Segments
        One row, from the surface up, shared by all. A table is all "crust".
    core : Segments
        One row per EoS, starting where the crust ends.
    """

    crust: Segments
    core: Segments

    @classmethod
    def of(cls, row: Segments, size: int = 1) -> Self:
        """Return `size` copies of one EoS, with no core segments."""
        density, pressure, energy = (np.full((size, 1), value) for value in row.edge(-1))
        return cls(row, Segments(density, pressure, energy, np.zeros((size, 0))))

    def __len__(self) -> int:
        return len(self.core)

    @property
    def surface(self) -> State:
        return self.crust.edge(0)

    @property
    def top(self) -> State:
        return self.core.edge(-1)

    def take(self, rows: Array | slice) -> "Batch":
        return Batch(self.crust, self.core.take(rows))

    def covers(self, low: float, high: float) -> Array:
        """Tell which EoS are defined between two rest-mass densities."""
        starts = self.surface.rest_mass_density <= low * _SLACK
        return starts & (self.top.rest_mass_density * _SLACK >= high)

    def at_density(self, density: Array) -> State:
        """Return the state (rows, points) at rest-mass densities (points) that are covered."""
        density = np.atleast_2d(density)
        lower = density <= self.crust.rest_mass_density[0, -1] * _SLACK
        return self._merge(lower, "at_density", density)

    def at_pressure(self, pressure: Array) -> State:
        """Return the state at pressures (rows, points)."""
        return self._merge(pressure <= self.crust.pressure[0, -1], "at_pressure", pressure)

    def _merge(self, lower: Array, method: str, values: Array) -> State:
        shape = (len(self), values.shape[1])
        if self.core.count and not lower.any():
            return State(*(np.broadcast_to(v, shape) for v in getattr(self.core, method)(values)))
        crust = [
            v.reshape(values.shape) for v in getattr(self.crust, method)(values.reshape(1, -1))
        ]
        if lower.all() or not self.core.count:
            return State(*(np.broadcast_to(v, shape) for v in crust))
        core = getattr(self.core, method)(values)
        return State(*(np.where(lower, *pair) for pair in zip(crust, core, strict=True)))

    def below(self, density: float) -> "Batch":
        """Return these EoS up to a rest-mass density."""
        join = self.crust.rest_mass_density[0, -1]
        if density > join * _SLACK:
            return Batch(self.crust, self.core.below(density))
        return Batch.of(
            self.crust if density * _SLACK > join else self.crust.below(density), len(self)
        )

    def ended_at(self, pressure: Array) -> "Batch":
        """Return each EoS up to its own pressure, in km⁻². An infinite one leaves it as it is."""
        pressure, crust = np.broadcast_to(pressure, len(self)), self.crust
        if not (pressure <= self.top.pressure).any():
            return self
        lowest = pressure.min(keepdims=True)
        if self.core.count and lowest * _SLACK >= crust.pressure[0, -1]:
            return Batch(crust, self.core.ended_at(pressure))
        if (pressure == lowest).all():
            return Batch.of(crust.ended_at(lowest), len(self))
        if self.core.count:
            raise ValueError("EoS with cores cannot end at different pressures in their crust")
        # Copies of one table: its rows from the lowest end up become their cores.
        join = max(int(locate(crust.pressure, lowest)[0]), 1)
        core = crust.part(join, crust.count).take(np.zeros(len(self), int))
        return Batch(crust.part(0, join), core.ended_at(pressure))

    def then(self, upper: Segments) -> "Batch":
        """Continue each EoS with segments that start at its top."""
        return Batch(self.crust, self.core.then(upper) if self.core.count else upper)

    def lowest_pressure(self) -> Array:
        """Return the central pressure from which stars count as neutron stars.

        It is half of P(ρ_sat). Matter whose surface is denser than that starts with a star of
        negligible mass.
        """
        surface = self.surface
        on_edge = (np.abs(self.core.rest_mass_density / SATURATION - 1) < 1e-9).all(axis=0)
        if on_edge.any():  # as is usual
            half = self.core.pressure[:, on_edge.argmax()] / 2
        else:
            half = self.at_density(np.array([SATURATION])).pressure[:, 0] / 2
        slight = np.minimum(
            1e-4 * surface.energy_density, 1e-2 * (self.top.pressure - surface.pressure)
        )
        return np.where(half > 1.01 * surface.pressure, half, surface.pressure + slight)

    def top_sound_speed_squared(self) -> Array:
        """Return c_s² just under the top of each EoS."""
        near = self.at_density(self.top.rest_mass_density[:, None] * [1 - 1e-6, 1.0])
        return ratio(np.diff(near.pressure), np.diff(near.energy_density))[:, 0]

    def causal_end(self, speed: float = 1.0) -> Array:
        """Return the lowest pressure above the low-density part at which c_s passes a limit.

        It is infinite if there is none. A table has no core, and is judged from ρ_sat up.
        """
        if self.core.count and not self.core.tabulated:
            return self.core.faster_from(speed**2 * _SLACK)
        found = np.repeat(_causal_end_of_table(self.crust, speed), len(self))
        if self.core.count:  # copies of a table, ended at different pressures
            return np.minimum(found, _causal_end_of_table(self.core, speed))
        return found

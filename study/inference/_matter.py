"""What an inference reads off the matter of a batch of EoS."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, State, ratio
from study.eos._units import DYN_PER_CM2, SATURATION

_CORE_FROM = 0.5 * SATURATION * (1 + 1e-9)  # under this is the crust, with jumps of its own
_FLAT = 1e-7  # a c_s² that counts as 0: a table's plateau may be tilted, for other codes' sake
_INSIDE = 1 - 1e-6  # of the central pressure: what is just reached at the centre fills no volume


@dataclass(frozen=True)
class Matter:
    """EoS that each end at a pressure. Like all of `eos`, it is in km⁻²."""

    batch: Batch
    end_pressure: Array
    peak_pressure: Array  # at the centre of the heaviest star; NaN if there is none

    def at_pressure(self, pressure: Array) -> State:
        """Return the state at one pressure to each EoS; of a plateau, its lower edge."""
        found = self.batch.at_pressure(np.nan_to_num(pressure)[:, None] * (1 - 1e-10))
        return State(*(np.where(np.isnan(pressure), np.nan, values[:, 0]) for values in found))

    @cached_property
    def end_density(self) -> Array:
        top = self.batch.top
        if (whole := self.end_pressure >= top.pressure).all():
            return top.rest_mass_density
        cut = self.at_pressure(self.end_pressure).rest_mass_density
        return np.where(whole, top.rest_mass_density, cut)

    @cached_property
    def centre(self) -> State:
        """Of the heaviest star."""
        return self.at_pressure(self.peak_pressure / np.where(self._just_past_onset, _INSIDE, 1))

    def at(self, densities: Array) -> State:
        """Return (EoS, densities) at densities in ρ_sat; NaN where there is no matter."""
        density = densities * SATURATION
        inside = density <= self.end_density[:, None] * (1 + 1e-9)
        inside &= density >= self.batch.surface.rest_mass_density
        return State(*(np.where(inside, v, np.nan) for v in self.batch.at_density(density)))

    def pressure(self, densities: Array) -> Array:
        """Return P in dyn/cm²."""
        return self.at(densities).pressure / DYN_PER_CM2

    def sound_speed_squared(self, densities: Array) -> Array:
        """Return c_s². At a corner of the EoS, it is that just below."""
        lower, upper = self.at(densities * (1 - 2e-6)), self.at(densities * (1 - 1e-8))
        return ratio(upper.pressure - lower.pressure, upper.energy_density - lower.energy_density)

    @cached_property
    def _onset(self) -> Array:
        """The pressure of the first phase transition that is not at the EoS's very end."""
        onset = np.minimum(*map(_first_plateau, self._parts))
        return np.where(onset < _INSIDE * self.end_pressure, onset, np.inf)

    @cached_property
    def _just_past_onset(self) -> Array:
        """Which peaks were found at that pressure, but lie too close behind it to be resolved.

        They do if the jump is small enough for M to go on rising: Δε < (ε + 3P)/2 (Seidov 1971).
        """
        onset, peak = self._onset, self.peak_pressure
        found = (onset >= _INSIDE * peak) & (_INSIDE * onset < peak)
        if (rows := np.flatnonzero(found)).size:
            sides = onset[rows, None] * [_INSIDE, 1 / _INSIDE]
            lower, upper = self.batch.take(rows).at_pressure(sides).energy_density.T
            found[rows] = upper - lower < (lower + 3 * onset[rows]) / 2
        return found

    def has_phase_transition(self) -> Array:
        """Tell which heaviest stars hold matter with c_s² = 0, above 0.5 ρ_sat."""
        return (self._onset < _INSIDE * self.peak_pressure) | self._just_past_onset

    def passes_conformal_limit(self) -> Array:
        """Tell which heaviest stars hold matter with c_s² > 1/3, above 0.5 ρ_sat."""
        limit = 1 / 3 + 1e-6  # a bag model is at the limit, and does not pass it
        onset = np.minimum(*(part.faster_from(limit, _CORE_FROM) for part in self._parts))
        return onset < _INSIDE * self.peak_pressure

    @property
    def _parts(self) -> tuple[Segments, Segments]:
        crust, core = self.batch.crust, self.batch.core
        return crust, core if core.count else crust


def _first_plateau(segments: Segments) -> Array:
    """Return each row's lowest pressure of a phase transition above the crust, or infinity."""
    energy, pressure = segments.energy_density, segments.pressure
    jump = np.diff(energy)
    flat = (np.diff(pressure) < _FLAT * jump) & (jump > 1e-6 * energy[:, 1:])
    flat &= segments.rest_mass_density[:, 1:] > _CORE_FROM
    return np.where(flat, pressure[:, 1:], np.inf).min(axis=1)

"""Whole curves of a batch of EoS, to be read at any masses, different for each EoS."""

from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import ratio
from study.eos._units import SOLAR_MASS
from study.stars import _surface
from study.stars._observables import survey
from study.stars._pieces import lay_out


class Stars(NamedTuple):
    """Stars as (rows, masses), in km. NaN where a mass is not reached."""

    log_p: Array
    mass: Array
    radius: Array
    w: Array
    y: Array
    slope: Array  # dM/d ln P_c

    @property
    def moment_of_inertia(self) -> Array:
        return _surface.moment_of_inertia(self.radius, self.w)

    @property
    def tidal_deformability(self) -> Array:
        return _surface.tidal_deformability(self.mass / self.radius, self.y)


class Curves:
    """Every star from the mass `lightest` up, with each EoS ended at the pressure `highest`.

    Attributes
    ----------
    max_mass : ndarray
        In M☉; NaN if the search failed.
    at_end : ndarray
        Whether the heaviest star sits at `highest`.
    """

    def __init__(self, batch: Batch, highest: Array, lightest: float, rtol: float) -> None:
        from study.stars import _compiled

        self.batch, pieces, target = batch, lay_out(batch), lightest * SOLAR_MASS
        first = survey(batch, pieces, highest, target, _compiled, rtol)
        self._lists = _compiled.refine(pieces, first, np.array([target]), True, rtol)
        self.max_mass = self._lists.peak.mass / SOLAR_MASS
        self.at_end = self._lists.peak.log_p > np.log(highest) - 1e-6

    def at(self, masses: Array) -> Stars:
        """Return the stars at masses in M☉: (rows, masses), or one row for all."""
        return Stars(*self._lists.at(self._lists.whole_spans(), np.atleast_2d(masses) * SOLAR_MASS))

    def compression(self, stars: Stars) -> Array:
        """Return d ln ε_c/dM, in 1/M☉."""
        log_p = np.where(
            np.isnan(stars.log_p), np.log(self.batch.top.pressure)[:, None], stars.log_p
        )
        low, high = (self.batch.at_pressure(np.exp(log_p - step)) for step in (1e-6, 0))
        rate = np.log(high.energy_density / low.energy_density) / 1e-6
        return ratio(rate * SOLAR_MASS, np.maximum(stars.slope, 0))

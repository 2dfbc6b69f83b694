"""The stars of a batch of EoS as an inference sees them: cut by causality, under a mass prior."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._units import DYN_PER_CM2, SATURATION
from study.stars._curves import Curves, Stars
from study.stars._status import Status

CAUSALITY = ("end", "reject")
MASS_PRIORS = ("uniform", "unnormalized", "central_density")


class Rules(NamedTuple):
    causality: str | None = "end"  # None leaves every EoS as it is
    max_sound_speed: float = 1.0
    mass_prior: str = "uniform"
    min_mass: float = 1.0
    mass_cut: float = 0.0
    rtol: float = 1e-4  # radii are then good to about 10 m, far within any measurement


class Sky:
    """The stars that each EoS allows.

    Attributes
    ----------
    allowed : ndarray
        Which EoS may have any weight.
    """

    def __init__(self, batch: Batch, rules: Rules, lightest: float) -> None:
        """`lightest` is the least mass that will be asked for."""
        highest = batch.top.pressure
        if rules.causality:
            highest = np.minimum(highest, batch.causal_end(rules.max_sound_speed))
        highest = np.maximum(highest, batch.lowest_pressure() * 1.001)
        self.rules, self.curves = rules, Curves(batch, highest, lightest, rules.rtol)
        self.max_mass = self.curves.max_mass
        cut_short = self.curves.at_end & (highest < batch.top.pressure)
        self.allowed = self.max_mass >= rules.mass_cut
        if rules.causality == "reject":
            self.allowed &= ~cut_short
        self.status = np.select(
            [np.isnan(self.max_mass), cut_short, self.curves.at_end],
            [Status.NOT_CONVERGED, Status.ACAUSAL, Status.MAXIMUM_AT_TOP_DENSITY],
        )

    def pressure(self, densities: Array) -> Array:
        """Return P in dyn/cm² at densities in ρ_sat, also past a causal end; NaN past the top."""
        batch, density = self.curves.batch, densities * SATURATION
        inside = density <= batch.top.rest_mass_density[:, None] * (1 + 1e-9)
        inside &= density >= batch.surface.rest_mass_density
        return np.where(inside, batch.at_density(density).pressure / DYN_PER_CM2, np.nan)

    def along(self, low: float, high: float, points: int) -> tuple[Array, Stars, Array]:
        """Return masses in a range, their stars, and weights that average under the mass prior."""
        mass, step = self._nodes(low, high, points)
        stars = self.curves.at(mass)
        return mass, stars, step * self.mass_prior(mass, stars)

    def _nodes(self, low: float, high: float, points: int) -> tuple[Array, Array]:
        # Even in √(M_max − M), in which the curve is smooth through its peak.
        top = np.nan_to_num(self.max_mass)[:, None]
        near = np.sqrt(np.maximum(top - high, 0))
        far = np.maximum(np.sqrt(np.maximum(top - max(low, self.rules.min_mass), 0)), near)
        depth = far - (far - near) * (np.arange(points) + 0.5) / points
        step = 2 * depth * (far - near) / points
        return np.where(step > 0, top - depth**2, np.nan), step

    def mass_prior(self, mass: Array, stars: Stars) -> Array:
        """Return the prior's density at stars; 0 where there is none."""
        exists = np.isfinite(stars.radius) & (mass >= self.rules.min_mass)
        density: Array | float = 1.0
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.rules.mass_prior == "uniform":
                density = 1 / (self.max_mass[:, None] - self.rules.min_mass)
            elif self.rules.mass_prior == "central_density":
                density = self.curves.compression(stars) / self._compression_range
        return np.where(exists & np.isfinite(density), density, 0.0)

    @cached_property
    def _compression_range(self) -> Array:
        """Return the range of ln ε_c that stable stars cover, as a column."""
        mass, step = self._nodes(0, np.inf, 48)
        return np.nansum(self.curves.compression(self.curves.at(mass)) * step, 1, keepdims=True)

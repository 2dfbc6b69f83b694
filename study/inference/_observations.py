"""Kinds of observation. Each gives its factor of the likelihood, for every EoS of a batch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.inference._density import Density
from study.inference._stars import Sky

_POINTS = 32  # along the curve, for one star
_REACH = 6.0  # standard deviations in mass


class Normal(NamedTuple):
    mean: float
    error: float

    @property
    def peak(self) -> float:
        return float(1 / (np.sqrt(2 * np.pi) * self.error))

    def at(self, value: Array) -> Array:
        """Return the density; 0 at NaN."""
        return np.nan_to_num(self.peak * np.exp(-0.5 * ((value - self.mean) / self.error) ** 2))


@dataclass(frozen=True)
class Measured:
    """A star's mass, and perhaps its radius, with Gaussian errors."""

    mass: Normal
    radius: Normal | None = None
    correlation: float = 0.0

    @property
    def ceiling(self) -> float:
        """About the factor of an EoS that fits perfectly."""
        return self.radius.peak if self.radius else 1.0

    def factor(self, sky: Sky) -> Array:
        (mean, error), tight = self.mass, np.sqrt(1 - self.correlation**2)
        # A thin ellipse, or a precise radius on a sloping curve, takes more points.
        thin = 1 / tight + (1.5 * error / self.radius.error if self.radius else 0)
        points = int(np.clip(0.75 * _POINTS * thin, _POINTS, 512))
        mass, stars, weight = sky.along(mean - _REACH * error, mean + _REACH * error, points)
        density = self.mass.at(mass)
        if self.radius:
            shift = self.correlation * self.radius.error * (mass - mean) / error
            density *= Normal(self.radius.mean, self.radius.error * tight).at(stars.radius - shift)
        return (density * weight).sum(axis=1)


@dataclass(frozen=True)
class AtMass:
    """R, I or Λ at a mass that is known exactly."""

    mass: float
    values: dict[str, Normal]  # by observable

    @property
    def ceiling(self) -> float:
        return float(np.prod([normal.peak for normal in self.values.values()]))

    def factor(self, sky: Sky) -> Array:
        stars = sky.curves.at(np.array([self.mass]))
        factors = [normal.at(getattr(stars, name)[:, 0]) for name, normal in self.values.items()]
        return np.prod(factors, axis=0)


@dataclass(frozen=True)
class SampledStar:
    density: Density  # in (M, R)

    @property
    def ceiling(self) -> float:
        return float(self.density.values.sum(axis=0).max() * self.density.cell[0])

    def factor(self, sky: Sky) -> Array:
        mass, stars, weight = sky.along(self.density.low[0], self.density.high[0], _POINTS)
        return (self.density.at(mass, stars.radius) * weight).sum(axis=1)


@dataclass(frozen=True)
class Merger:
    density: Density  # in (q, Λ₁, Λ₂)
    chirp_mass: float

    @property
    def ceiling(self) -> float:
        return float(self.density.values.sum(axis=0).max() * self.density.cell[0])

    def factor(self, sky: Sky) -> Array:
        q = self.density.centres(0)
        heavier = self.chirp_mass * (1 + q) ** 0.2 / q**0.6
        tides, weight = [], self.density.cell[0]
        for mass in (heavier, heavier * q):
            stars = sky.curves.at(mass)
            tides.append(stars.tidal_deformability)
            weight = weight * sky.mass_prior(mass, stars)
        return (self.density.at(q, *tides) * weight).sum(axis=1)


Kind = Measured | AtMass | SampledStar | Merger


class Observation(NamedTuple):
    name: str
    source: str  # the star or the event, if that is known
    kind: Kind
    identity: object  # what a store knows it by

"""Measurements of stars. Each gives the ln of its factor of the likelihood, for a batch of EoS."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from study._types import Array, Json
from study.inference._stars import AllowedStars
from study.inference.samples import MergerDensity, StarDensity

_POINTS = 32  # along a sequence, for one star
_REACH = 6.0  # standard deviations in mass: what lies further out is under e⁻¹⁸ of the nearest


class Normal(NamedTuple):
    """Two half Gaussians of one height, which meet at the mode."""

    mode: float
    below: float
    above: float

    def __str__(self) -> str:
        if self.below == self.above:
            return f"{self.mode:g} ± {self.above:g}"
        return f"{self.mode:g} −{self.below:g} +{self.above:g}"

    @property
    def log_peak(self) -> float:
        return float(-np.log(np.sqrt(np.pi / 2) * (self.below + self.above)))

    def score(self, value: Array) -> Array:
        """Return the distance from the mode, in the errors of that side."""
        offset = value - self.mode
        if self.below == self.above:
            return offset / self.above
        return offset / np.where(offset < 0, self.below, self.above)

    def log_at(self, value: Array) -> Array:
        return self.log_peak - 0.5 * self.score(value) ** 2

    def share_below(self, value: Array) -> Array:
        left = self.below / (self.below + self.above)
        half = 2 * ndtr(self.score(value)) - 1
        return left + half * np.where(half < 0, left, 1 - left)


class Measurement(ABC):
    stars = 0  # how many stars' mass priors its factor holds
    needs_matter = False
    density: float | None = None  # in ρ_sat, which an EoS must reach to have any weight

    @abstractmethod
    def log_factor(self, stars: AllowedStars) -> Array:
        """Return ln of the factor, by EoS."""

    @property
    def log_ceiling(self) -> float:
        """About ln of the factor of an EoS that fits perfectly, without its mass priors."""
        return 0.0

    def share_below(self, mass: float) -> float:
        """Return the share of the measurement that has a star under a mass."""
        return 0.0

    def marks(self) -> Json:
        """Return what a figure shows of it."""
        return {}


@dataclass(frozen=True)
class GaussianStar(Measurement):
    """A star's mass, and perhaps its radius."""

    mass: Normal
    radius: Normal | None = None
    correlation: float = 0.0
    stars = 1

    @property
    def log_ceiling(self) -> float:
        return self.radius.log_peak if self.radius else 0.0

    def share_below(self, mass: float) -> float:
        return float(self.mass.share_below(np.array(mass)))

    def marks(self) -> Json:
        return {"mass": self.mass} | ({"radius": self.radius} if self.radius else {})

    def log_factor(self, stars: AllowedStars) -> Array:
        mode, below, above = self.mass
        # Each stretch is followed from its mass nearest to the mode, however far away that is.
        nearest = np.clip(mode, stars.stretches.low, stars.stretches.high)
        reach = np.hypot(self.mass.score(nearest), _REACH)
        nodes = stars.along(mode - reach * below, mode + reach * above, self._points)
        if self.radius is None:
            return stars.log_sum(nodes.row, nodes.weight, self.mass.log_at(nodes.mass))
        x, y = self.mass.score(nodes.mass), self.radius.score(nodes.stars.radius)
        exponent = -0.5 * (x**2 + (y - self.correlation * x) ** 2 / (1 - self.correlation**2))
        return stars.log_sum(nodes.row, nodes.weight, exponent) - self._log_area(self.radius)

    @property
    def _points(self) -> int:
        """A thin ellipse, or a precise radius on a sloping sequence, takes more of them."""
        thin = 1 / np.sqrt(1 - self.correlation**2)
        if self.radius:
            thin += 1.5 * max(self.mass[1:]) / min(self.radius[1:])
        lopsided = max(self.mass[1:]) / min(self.mass[1:])
        return int(np.clip(0.75 * _POINTS * thin * np.sqrt(lopsided), _POINTS, 512))

    def _log_area(self, radius: Normal) -> float:
        """Return ln of the integral of exp(exponent), quadrant by quadrant."""
        area = 0.0
        for (i, by_mass), (j, by_radius) in product(*map(enumerate, (self.mass[1:], radius[1:]))):
            angle = np.pi / 2 + (-1) ** (i + j) * np.arcsin(self.correlation)
            area += by_mass * by_radius * angle
        return float(np.log(area * np.sqrt(1 - self.correlation**2)))


@dataclass(frozen=True)
class AtMass(Measurement):
    """R, I or Λ at a mass that is known exactly."""

    mass: float
    values: dict[str, Normal]  # by observable

    @property
    def log_ceiling(self) -> float:
        return sum(normal.log_peak for normal in self.values.values())

    def marks(self) -> Json:
        radius = self.values.get("radius")
        return {"mass": (self.mass, 0, 0), "radius": radius} if radius else {}

    def log_factor(self, stars: AllowedStars) -> Array:
        logs = np.sum(
            [
                normal.log_at(stars.on_every_branch(np.array([self.mass]), name)[..., 0])
                for name, normal in self.values.items()
            ],
            axis=0,
        )
        exists = ~np.isnan(logs)
        shares = exists / np.maximum(exists.sum(axis=1, keepdims=True), 1)
        return stars.log_sum(np.arange(stars.size), shares, logs)


@dataclass(frozen=True)
class SampledStar(Measurement):
    samples: StarDensity
    stars = 1

    @property
    def log_ceiling(self) -> float:
        return float(np.log(self.samples.ceiling))

    def share_below(self, mass: float) -> float:
        return self.samples.share_below(mass)

    def marks(self) -> Json:
        return {"outline": [line.round(3).tolist() for line in self.samples.outline()]}

    def log_factor(self, stars: AllowedStars) -> Array:
        nodes = stars.along(*self.samples.mass_range, self.samples.nodes)
        density = self.samples.at(nodes.mass, nodes.stars.radius)
        return stars.log_total(nodes.row, density * nodes.weight)


class Merger(Measurement):
    def __init__(self, samples: MergerDensity) -> None:
        self.samples, self.stars = samples, samples.neutron_stars

    @property
    def log_ceiling(self) -> float:
        return float(np.log(self.samples.ceiling))

    def share_below(self, mass: float) -> float:
        return self.samples.share_below(mass)

    def _masses(self, q: Array) -> Array:
        heavier = self.samples.chirp_mass * (1 + q) ** 0.2 / q**0.6
        return np.array([heavier, heavier * q])

    def log_factor(self, stars: AllowedStars) -> Array:
        q, step = self.samples.q, self.samples.step
        masses = self._masses(q)
        widths = np.abs(self._masses(q + step / 2) - self._masses(q - step / 2))
        second = stars.at(masses[1], widths[1])
        light = second.stars.tidal_deformability
        if self.stars == 1:
            density = self.samples.at(q, np.zeros_like(light), light)
            return stars.log_total(second.row, step * density * second.weight)
        first = stars.at(masses[0], widths[0])
        i, j = _pairs(first.row, first.weight.sum(axis=1), second.weight.sum(axis=1))
        density = self.samples.at(q, first.stars.tidal_deformability[i], light[j])
        return stars.log_total(first.row[i], step * density * first.weight[i] * second.weight[j])


def _pairs(row: Array, firsts: Array, seconds: Array) -> tuple[Array, Array]:
    """Return every pair of entries of one row, of which the first and the second have weight."""
    i, j = np.flatnonzero(firsts), np.flatnonzero(seconds)
    start, stop = (np.searchsorted(row[j], row[i], side) for side in ("left", "right"))
    counts = stop - start
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(i, counts), j[np.repeat(start, counts) + within]


class Observation(NamedTuple):
    name: str
    source: str  # the star or the event, if that is known
    measurement: Measurement
    identity: str  # what a store knows it by
    reading: str = ""  # of a file: one line on what was taken from it

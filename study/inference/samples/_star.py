"""The density of a star's mass and radius."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from study._types import Array
from study.inference.samples import _smoothing
from study.inference.samples._raster import Raster

_KERNEL = 0.15  # of the samples' spread; wider if they are few
_FEWEST_NODES, _MOST_NODES = 32, 512
_SLOPES = (-3.0, 3.0)  # km/M☉, between which most M–R curves run


@dataclass(frozen=True, eq=False)
class StarDensity:
    """A probability density in mass and radius.

    Attributes
    ----------
    mass_range : tuple of float
        The masses, in M☉, outside which the density is 0.
    nodes : int
        How many points, evenly spread over that range, an integral along an M–R curve needs.
    """

    raster: Raster  # in (M, R), or if `transposed` in (R, M)
    mass_range: tuple[float, float]
    nodes: int = _FEWEST_NODES
    transposed: bool = False

    def at(self, mass: Array, radius: Array) -> Array:
        """Return the density per M☉ and km; 0 at NaN."""
        return self.raster.at(radius, mass) if self.transposed else self.raster.at(mass, radius)

    @property
    def ceiling(self) -> float:
        """The peak of the radius's own density: about the most that a curve's ∫ dM can be."""
        radius, share = self._cells()[1], self._shares()
        slices = np.diff(_smoothing.quantiles(radius.ravel(), share.ravel(), np.linspace(0, 1, 6)))
        return float(0.2 / max(slices.min(), min(self.raster.x.step, self.raster.y.step)))

    def share_below(self, mass: float) -> float:
        """Return the probability that the star is lighter than a mass in M☉."""
        axis = self.raster.y if self.transposed else self.raster.x
        return float((self._shares() * axis.share_inside(self._cells()[0], -np.inf, mass)).sum())

    def outline(self) -> list[Array]:
        """Return the closed lines around the densest 68%, each as rows of (radius, mass)."""
        from contourpy import contour_generator

        values = self.raster.values[0]
        ranked = np.sort(values, axis=None).astype(float)
        level = ranked[np.searchsorted(ranked.cumsum(), 0.32 * ranked.sum())]
        mass, radius = (np.pad(one, 1, mode="edge") for one in self._cells())
        # A rim of zeros closes the lines that reach the grid's edge.
        found = contour_generator(radius, mass, np.pad(values, 1)).lines(level)
        lines = sorted(map(np.asarray, found), key=len, reverse=True)[:12]
        stride = sum(map(len, lines)) // 300 + 1
        return [np.vstack([line[:-1:stride], line[:1]]) for line in lines if len(line) > 3 * stride]

    def _cells(self) -> tuple[Array, Array]:
        """Return the mass and the radius at the centre of each cell."""
        x, y = np.meshgrid(self.raster.x.centres, self.raster.y.centres, indexing="ij")
        y += self.raster.ridge(x)
        return (y, x) if self.transposed else (x, y)

    def _shares(self) -> Array:
        return self.raster.values[0].astype(float) * self.raster.x.step * self.raster.y.step


def star_density(mass: Array, radius: Array, weights: Array, effective: float) -> StarDensity:
    """Smooth samples along and across the ridge that they follow, be it R(M) or M(R)."""
    mass, radius = _smoothing.unrounded(mass, weights, 0), _smoothing.unrounded(radius, weights, 1)
    (by_mass, left_by_mass), (by_radius, left_by_radius) = (
        _ridge(x, y, weights) for x, y in ((mass, radius), (radius, mass))
    )
    transposed = left_by_radius < 0.8 * left_by_mass
    x, y, ridge = (radius, mass, by_radius) if transposed else (mass, radius, by_mass)

    width = _smoothing.kernel_width(_KERNEL, effective, 2)
    along, across = (_smoothing.coordinate(v, weights, width) for v in (x, y - ridge(x)))
    values = _smoothing.smoothed(
        [along, across], weights, np.array(along.axis.step * across.axis.step)
    )
    low, high = along.axis.low, along.axis.high
    if transposed:
        held = values.sum(axis=1) > 0
        centres = ridge(along.axis.centres[held])
        low, high = centres.min() + across.axis.low, centres.max() + across.axis.high

    # How many of the samples' own spreads a curve crosses per M☉, on average over the samples.
    crossed, tilt = 0.0, ridge.deriv()(x)
    for slope in _SLOPES:
        dx, dy = (slope, 1.0) if transposed else (1.0, slope)
        squares = (dx / along.width) ** 2 + ((dy - tilt * dx) / across.width) ** 2
        crossed = max(crossed, width * np.sqrt(np.average(squares, weights=weights)))
    nodes = int(np.clip(1.5 * crossed * (high - low), _FEWEST_NODES, _MOST_NODES))
    raster = Raster(values[None], along.axis, across.axis, ridge)
    return StarDensity(raster, (float(low), float(high)), nodes, transposed)


def _ridge(x: Array, y: Array, weights: Array) -> tuple[Polynomial, float]:
    """Return y's ridge over x, and the share of y's deviation that is left about it."""
    (ridge,) = _smoothing.ridges([x], y, weights)
    return ridge, _smoothing.deviation(y - ridge(x), weights) / _smoothing.deviation(y, weights)

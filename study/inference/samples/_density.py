"""Probability densities on a grid: of posterior samples, and of the mixtures fitted to them."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from study._types import Array, Json

_CELLS = {2: (192, 192), 3: (28, 96, 96)}  # for (M, R), and for (q, Λ₁, Λ₂)
_KERNEL = {2: 0.15, 3: 0.2}  # in standard deviations; wider if the samples are few
MERGER_EDGES = (1.0, 0.0, 0.0)  # where a merger's density ends without falling to 0


class Density(NamedTuple):
    """Values at the centres of equal cells, which fill a box."""

    low: Array
    high: Array
    values: Array

    @property
    def cell(self) -> Array:
        return (self.high - self.low) / self.values.shape

    def centres(self, axis: int) -> Array:
        return self.low[axis] + (np.arange(self.values.shape[axis]) + 0.5) * self.cell[axis]

    def at(self, *points: Array) -> Array:
        """Interpolate. Outside the box, and at NaN, the density is 0."""
        x = np.stack(np.broadcast_arrays(*points), axis=-1)
        inside = ((x >= self.low) & (x <= self.high)).all(axis=-1)
        found, places = np.zeros(inside.shape), (x[inside] - self.low) / self.cell - 0.5
        found[inside] = ndimage.map_coordinates(self.values, places.T, order=1, mode="nearest")
        return found


def _normalised(low: Array, high: Array, values: Array) -> Density:
    volume = np.prod((high - low) / values.shape)
    return Density(low, high, (values / (values.sum() * volume)).astype(np.float32))


def _spread(points: Array, weights: Array) -> Array:
    mean = np.average(points, axis=0, weights=weights)
    return np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))


def box(points: Array, weights: Array) -> tuple[Array, Array]:
    """Return a box around all samples but the stray ones, which ends at a merger's edges."""
    low, high = np.quantile(points, [2e-4, 1 - 2e-4], 0, weights=weights, method="inverted_cdf")
    spread = _spread(points, weights)
    low, high = low - 0.6 * spread, high + 0.6 * spread
    if points.shape[1] == 3:
        return np.maximum(low, [0.05, 0, 0]), np.minimum(high, [1, np.inf, np.inf])
    return low, high


def smoothed(points: Array, weights: Array) -> Density:
    """Return a binned Gaussian kernel estimate, reflected at the sides of its box."""
    dimensions, (low, high) = points.shape[1], box(points, weights)
    ranges = list(zip(low, high, strict=True))
    counts = np.histogramdd(points, _CELLS[dimensions], ranges, weights=weights)[0]
    effective = weights.sum() ** 2 / (weights**2).sum()
    width = max(_KERNEL[dimensions], 0.7 * effective ** (-1 / (dimensions + 4)))
    sigma = width * _spread(points, weights) / (high - low) * counts.shape
    return _normalised(low, high, ndimage.gaussian_filter(counts, sigma, mode="reflect"))


def mirrors(edges: Sequence[float]) -> list[tuple[Array, Array]]:
    """Return every combination of reflections in some edges, as x → sign · x + shift."""
    signs = map(np.array, product((1, -1), repeat=len(edges)))
    return [(sign, (1 - sign) * np.array(edges)) for sign in signs]


def of_mixture(mixture: Json) -> Density:
    return _normalised(*heights(mixture))


def heights(mixture: Json) -> Density:
    """Return a mixture of Gaussians, not normalised. A merger's is folded at its edges."""
    low, high = np.array(mixture["low"]), np.array(mixture["high"])
    grid = Density(low, high, np.zeros(_CELLS[len(low)], np.float32))
    axes = np.ix_(*(grid.centres(axis).astype(np.float32) for axis in range(len(low))))
    folds = mirrors(MERGER_EDGES) if len(low) == 3 else [(np.ones(2), np.zeros(2))]
    for part, (sign, shift) in product(mixture["components"], folds):
        covariance, mean = np.array(part["covariance"]), sign * part["mean"] + shift
        outside = np.maximum(np.maximum(low - mean, mean - high), 0)
        if (outside**2 > 20 * np.diag(covariance)).any():
            continue
        whiten = np.linalg.inv(np.linalg.cholesky(covariance * np.outer(sign, sign))).tolist()
        offsets = [axis - centre for axis, centre in zip(axes, mean.tolist(), strict=True)]
        exponent = sum(
            sum(row[j] * offsets[j] for j in range(i + 1)) ** 2 for i, row in enumerate(whiten)
        )
        height = float(part["weight"] / np.sqrt(np.linalg.det(covariance)))
        grid.values[...] += height * np.exp(-0.5 * np.minimum(exponent, 100))
    return grid

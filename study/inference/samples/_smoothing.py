"""Kernel smoothing of weighted samples, in coordinates that follow them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, polynomial
from scipy import linalg, ndimage

from study._types import Array
from study.inference.samples._raster import NO_RIDGE, Axis

_STRAY = 2e-4  # share of the weight that a grid may leave out at each end
_HIGHEST_DEGREE = 6


def quantiles(values: Array, weights: Array, levels: Sequence[float] | Array) -> Array:
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")


def deviation(values: Array, weights: Array) -> float:
    mean = np.average(values, weights=weights)
    return float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def spread(values: Array, weights: Array) -> float:
    """Return the standard deviation; or less, if gaps between modes or stray samples swell it."""
    slices = np.sort(np.diff(quantiles(values, weights, np.linspace(0, 1, 21))))
    densest = slices[:14].sum()  # 70% of the weight, which a Gaussian has within 2.07 σ
    whole = deviation(values, weights)
    return min(whole, 0.75 * densest) or whole


def effective_samples(points: Array, weights: Array) -> float:
    """Return Kish's number, less what the correlation of successive rows takes from a chain."""
    merged = weights
    # Equal rows count as one, unless rounding made them equal.
    if not any(rounding(column, weights) for column in points.T):
        merged = np.bincount(np.unique(points, axis=0, return_inverse=True)[1].ravel(), weights)
    count = merged.sum() ** 2 / (merged**2).sum()
    steps = np.diff(points, axis=0)
    if ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return float(count)  # sorted, so the order says nothing
    # Sorting by any one quantity correlates one direction. A chain is slow in all of them.
    scale = points.std(axis=0)
    whole = np.cov((points / scale).T) + 1e-12 * np.eye(len(scale))
    correlation = 1 - linalg.eigvalsh(np.cov((steps / scale).T), 2 * whole).max()
    if correlation < 0.2:
        return float(count)
    return float(min(count, max(len(points) * (1 - correlation) / (1 + correlation), 1)))


def rounding(values: Array, weights: Array) -> float:
    """Return the step to which values are rounded, or 0 if it is too fine to matter."""
    gaps = np.diff(np.unique(values))
    if not len(gaps):
        return 0.0
    step = float(np.median(gaps))
    even = np.mean(np.abs(gaps / step - 1) < 0.01) > 0.5
    return step if even and step > 0.02 * deviation(values, weights) else 0.0


def unrounded(values: Array, weights: Array, seed: int) -> Array:
    """Spread rounded values over their steps, which a narrow kernel would show as stripes."""
    step = rounding(values, weights)
    if step < 0.15 * deviation(values, weights):
        return values
    return values + step * np.random.default_rng(seed).uniform(-0.5, 0.5, len(values))


def ridges(along: Sequence[Array], values: Array, weights: Array) -> list[Polynomial]:
    """Return a polynomial in each of `along`, whose sum the values follow.

    They are 0 unless that makes the samples much thinner, and of the lowest degree that serves.
    """
    domains = [quantiles(x, weights, [_STRAY, 1 - _STRAY]) for x in along]
    scaled = [
        (2 * x - low - high) / (high - low) for x, (low, high) in zip(along, domains, strict=True)
    ]
    root = np.sqrt(weights / weights.sum())
    best, to_beat = [NO_RIDGE] * len(along), 0.75 * deviation(values, weights)
    # Each coefficient needs some tens of samples, or the ridge would follow their noise.
    supported = int(1 / (root**4).sum() / (25 * len(along)))
    for degree in range(1, min(max(supported, 1), _HIGHEST_DEGREE) + 1):
        terms = np.hstack([polynomial.polyvander(x, degree) for x in scaled])
        fit = np.linalg.lstsq(terms * root[:, None], values * root)[0]
        left = deviation(values - terms @ fit, weights)
        if left < to_beat:
            parts = zip(np.split(fit, len(along)), domains, strict=True)
            best, to_beat = [Polynomial(part, domain) for part, domain in parts], 0.9 * left
    return best


class Coordinate(NamedTuple):
    """The samples' values in one coordinate, the kernel's width there, and the cells."""

    values: Array
    width: float
    axis: Axis


def kernel_width(least: float, effective: float, dimensions: int) -> float:
    """Return the kernel's width in units of the samples' spread: Scott's rule, narrowed."""
    return max(least, 0.7 * effective ** (-1 / (dimensions + 4)))


def coordinate(
    values: Array, weights: Array, width: float, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> Coordinate:
    """Lay cells of half a kernel's width over all samples but the stray ones."""
    scale = spread(values, weights)
    low, high = quantiles(values, weights, [_STRAY, 1 - _STRAY])
    margin = max(0.6, 2.5 * width) * scale
    low, high = float(max(low - margin, bounds[0])), float(min(high + margin, bounds[1]))
    cells = int(np.clip(2 * (high - low) / (width * scale), 16, 384))
    return Coordinate(values, width * scale, Axis(low, high, cells))


def smoothed(
    coordinates: Sequence[Coordinate], weights: Array, volume: Array, emphasis: Array | float = 1.0
) -> Array:
    """Return the density in each cell, given the volume of each in which samples can lie.

    The smoothed weight is divided by the smoothed volume, so nothing is lost at an edge. That is a
    mean of nearby cells' densities, each counting by the kernel, its volume and its `emphasis`.
    """
    axes = [one.axis for one in coordinates]
    counts = np.histogramdd(
        [one.values for one in coordinates],
        [axis.cells for axis in axes],
        [(axis.low, axis.high) for axis in axes],
        weights=weights,
    )[0]
    # A cell is itself a kernel, whose variance is 1/12.
    sigma = [np.sqrt(max((one.width / one.axis.step) ** 2 - 1 / 12, 0)) for one in coordinates]
    volume = np.broadcast_to(volume, counts.shape)
    weight, room = (
        ndimage.gaussian_filter(v * emphasis, sigma, mode="constant") for v in (counts, volume)
    )
    return normalised(weight / np.maximum(room, 1e-6 * room.max()), volume)


def normalised(values: Array, volume: Array | float) -> Array:
    return np.ascontiguousarray(values / (values * volume).sum(), np.float32)

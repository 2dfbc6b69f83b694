"""Weighted draws that fit in memory: their quantiles, their effective number, and fewer of them."""

import numpy as np
from numpy.typing import ArrayLike

from study._types import Array


def from_logs(log_weights: Array) -> Array:
    """Return weights whose largest is 1, or all 0."""
    best = log_weights.max(initial=-np.inf)
    return np.exp(log_weights - best) if np.isfinite(best) else np.zeros(len(log_weights))


def effective_size(weights: Array) -> float:
    """Return Kish's effective sample size."""
    scaled = weights / (weights.max(initial=0) or 1)
    return float(scaled.sum() ** 2 / (np.square(scaled).sum() or 1))


def share(chosen: Array, weights: Array) -> float:
    """Return the share of the weight that some rows have; NaN if there is no weight."""
    total = weights.sum()
    return float(weights[chosen].sum() / total) if total else np.nan


class Distribution:
    """The values that have a weight and are not NaN, in order."""

    def __init__(self, values: Array, weights: Array) -> None:
        known = np.flatnonzero(~np.isnan(values) & (weights > 0))
        order = known[np.argsort(values[known])]
        self.values, self.weights = values[order], weights[order]
        running = np.cumsum(self.weights, dtype=float)
        self._shares = running / running[-1] if known.size else running

    def quantiles(self, levels: ArrayLike) -> Array:
        """Return what ``numpy.quantile(..., method="inverted_cdf")`` does; NaN if it is empty."""
        if not self.values.size:
            return np.full(np.shape(levels), np.nan)
        return self.values[np.searchsorted(self._shares, levels)]

    def rank(self, value: float, rounding: float = 0.0) -> float:
        """Return the share below a value, and half of the share that equals it up to rounding."""
        if not self.values.size or np.isnan(value):
            return np.nan
        ends = np.searchsorted(self.values, [value - rounding, value + rounding])
        return float(np.append(0, self._shares)[ends].mean())


def quantiles(values: Array, weights: Array, levels: ArrayLike, fewest: float = 0) -> Array:
    """Return quantiles of the values that exist; NaN if those count as under `fewest` draws."""
    found = Distribution(values, weights)
    if fewest and effective_size(found.weights) < fewest:
        return np.full(np.shape(levels), np.nan)
    return found.quantiles(levels)


def _systematic(chances: Array, size: int, generator: np.random.Generator) -> Array:
    """Return `size` rows in order, each as often as its chance says, to within one."""
    running = chances.cumsum()
    places = (np.arange(size) + generator.random()) / size * running[-1]
    return np.searchsorted(running, places, "right").clip(0, np.flatnonzero(chances)[-1])


def resampled(weights: Array, size: int, seed: int) -> Array:
    """Return the rows of `size` draws of equal weight, in random order."""
    generator = np.random.default_rng(seed)
    return generator.permutation(_systematic(weights, size, generator))


def thinned(weights: Array, size: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """Return `size` distinct rows, and for how many rows each then stands.

    Heavy rows stay as they are, and light ones stay by a chance in proportion to their weight
    (Fearnhead & Clifford 2003). Every weighted sum keeps its expected value.
    """
    order = np.argsort(-weights, kind="stable")
    if np.count_nonzero(weights) <= size:
        return np.sort(order[:size]), np.ones(size)
    falling = weights[order]
    # If the k heaviest stay, the rest of the weight is shared evenly among size − k rows.
    even = falling[::-1].cumsum()[::-1][:size] / np.arange(size, 0, -1)
    heavy = int((falling[:size] <= even).argmax())
    light = weights.copy()
    light[order[:heavy]] = 0
    rows = np.sort(np.append(order[:heavy], _systematic(light, size - heavy, generator)))
    return rows, np.maximum(even[heavy] / weights[rows], 1)

"""Weighted draws."""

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


def quantiles(values: Array, weights: Array, levels: ArrayLike, fewest: float = 0) -> Array:
    """Return quantiles of the values that exist; NaN if those count as under `fewest` draws."""
    known = np.isfinite(values) & (weights > 0)
    if not known.any() or effective_size(weights[known]) < fewest:
        return np.full(np.shape(levels), np.nan)
    return np.quantile(
        values[known], np.asarray(levels, float), method="inverted_cdf", weights=weights[known]
    )


def resampled(weights: Array, size: int, seed: int) -> Array:
    """Return the rows of `size` draws of equal weight, in random order."""
    generator = np.random.default_rng(seed)
    places = (np.arange(size) + generator.random()) / size * weights.sum()  # systematically
    return generator.permutation(
        np.searchsorted(weights.cumsum(), places).clip(0, len(weights) - 1)
    )

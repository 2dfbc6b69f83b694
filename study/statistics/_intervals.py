"""Confidence intervals that hold at any size. Weighted rows count as their effective number."""

import numpy as np
from scipy.special import bdtr, betaincinv

from study._types import Array
from study.statistics._weighted import Distribution, effective_size


def of_share(share: float, size: float, confidence: float = 0.95) -> tuple[float, float]:
    """Return the interval of Clopper & Pearson (1934) on the share that a sample shows."""
    if np.isnan(share):
        return np.nan, np.nan
    hits, misses, tail = share * size, (1 - share) * size, (1 - confidence) / 2
    low = betaincinv(hits, misses + 1, tail) if hits > 1e-9 else 0.0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-9 else 1.0
    return float(low), float(high)


def of_quantile(
    values: Array, weights: Array, quantile: float, confidence: float = 0.95
) -> tuple[float, float]:
    """Return two order statistics between which a population's quantile lies, for values ≥ 0.

    The number of values below it is binomial, whatever their distribution. Under 72 values, not
    even the largest is above the 95% quantile with 97.5% confidence, so there is no upper end.
    """
    found = Distribution(values, weights)
    if not found.values.size:
        return np.nan, np.nan
    size, tail = round(effective_size(found.weights)), (1 - confidence) / 2
    low, high = np.searchsorted(bdtr(np.arange(size + 1), size, quantile), [tail, 1 - tail])
    ends = found.quantiles(np.minimum((np.array([low, high + 1]) - 1e-6) / size, 1))
    return (float(ends[0]) if low else 0.0), (float(ends[1]) if high < size else np.inf)

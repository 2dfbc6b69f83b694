"""Weighted draws."""

import numpy as np
import pytest

from study.statistics import _weighted


@pytest.mark.parametrize("seed", range(5))
def test_quantiles__equal_numpys(seed):
    generator = np.random.default_rng(seed)
    values, weights = generator.normal(size=200).round(1), generator.integers(0, 4, 200)
    levels = np.linspace(0.01, 1, 100)
    wanted = np.quantile(values, levels, method="inverted_cdf", weights=weights)
    np.testing.assert_array_equal(_weighted.quantiles(values, weights, levels), wanted)


def test_thinning__keeps_every_rows_expected_weight():
    generator = np.random.default_rng(0)
    weights, total = np.append(generator.lognormal(0, 2, 50), np.zeros(10)), np.zeros(60)
    for _ in range(4000):
        rows, counts = _weighted.thinned(weights, 12, generator)
        assert len(set(rows)) == 12
        assert weights[rows] @ counts == pytest.approx(weights.sum())
        total[rows] += weights[rows] * counts
    np.testing.assert_allclose(total / 4000, weights, atol=0.002 * weights.sum())

"""From the state at a star's surface to what is observed."""

import numpy as np

from study._types import Array
from study.eos._units import INERTIA

# Below this compactness the closed form of k₂ has lost more digits than the series is short of.
_SERIES_BELOW = 0.08
_TERMS = 18


def observed(stars: Array) -> dict[str, Array]:
    """Return R, I and Λ of stars (..., 4) as an engine gives them."""
    mass, radius, w, y = np.moveaxis(stars, -1, 0)
    return {
        "radius": radius,
        "moment_of_inertia": moment_of_inertia(radius, w),
        "tidal_deformability": tidal_deformability(mass / radius, y),
    }


def moment_of_inertia(radius: Array, w: Array) -> Array:
    """Return I in 1e45 g cm², from R in km."""
    return radius * radius * radius * w / (6 + 2 * w) / INERTIA


def tide(compactness: Array, y: Array) -> Array:
    """Return the factor of k₂ that can come near 0."""
    return 2 - y + 2 * compactness * (y - 1)


def love_number(compactness: Array, y: Array) -> Array:
    """Return k₂ (Hinderer 2008), from C = M/R and the y just outside the surface."""
    c = compactness
    bracket = tide(c, y)
    flat = (1 - 2 * c) ** 2
    polynomial = 26 - 22 * y + c * (6 * y - 4 + c * 4 * (1 + y))
    polynomial = 2 * c * (6 - 3 * y + c * (15 * y - 24 + c * polynomial))
    denominator = (polynomial + 3 * flat * bracket * np.log1p(-2 * c)) / (c * (c * c) ** 2)
    light = c < _SERIES_BELOW
    if light.any():
        denominator[light] = _denominator_series(c[light], y[light])
    return 1.6 * flat * bracket / denominator


def _denominator_series(c: Array, y: Array) -> Array:
    """Return k₂'s denominator over C⁵. Its first four powers of C cancel exactly."""
    # (1 − 2C)² (2 − y + 2C (y − 1)) in powers of C, times ln(1 − 2C) = −Σ (2C)ⁿ/n.
    factors = 2 - y, 6 * y - 10, 16 - 12 * y, 8 * y - 8
    total = np.zeros_like(c)
    for n in range(5 + _TERMS, 4, -1):
        total = total * c - 3 * sum(f * 2.0 ** (n - k) / (n - k) for k, f in enumerate(factors))
    return total + 8 * (1 + y)


def tidal_deformability(compactness: Array, y: Array) -> Array:
    """Return Λ = (2/3) k₂/C⁵."""
    return 2 / 3 * love_number(compactness, y) / (compactness * (compactness * compactness) ** 2)

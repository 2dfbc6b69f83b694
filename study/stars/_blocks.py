"""Blocks of crust: many rows of a table that a star can cross in one step.

The structure equations are linear in ε, and r(h) is far smoother than ε(h). So over a stretch of
rows, ε(h) can give way to the cubic with the same four Legendre moments. The stretches form a
binary tree, halved in h, and each star takes the widest that its tolerance allows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._enthalpy import Quadrature

# Rows: the shifted Legendre polynomials on (0, 1), as coefficients of 1, t, t², t³.
_LEGENDRE = np.array([[1, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]], float)
PROJECT = _LEGENDRE.T @ np.diag([1.0, 3.0, 5.0, 7.0]) @ _LEGENDRE


class Blocks(NamedTuple):
    """One level of the tree."""

    low: Array  # edges of the crust
    high: Array
    width: Array  # Δh
    cubic: Array  # (blocks, 4): ε in powers of t = (h − h_low)/Δh
    ripple: Array  # the largest error in P


def levels(points: Quadrature) -> Iterator[Blocks]:
    """Yield the blocks of two segments or more, from the whole crust down."""
    edge = points.edge_enthalpy
    low, high = np.array([0]), np.array([len(edge) - 1])
    while True:
        wide = (high - low > 1) & (edge[high] - edge[low] > 1e-9 * edge[high])
        low, high = low[wide], high[wide]
        if not low.size:
            return
        yield _fit(points, low, high)
        middle = np.searchsorted(edge, (edge[low] + edge[high]) / 2).clip(low + 1, high - 1)
        low, high = np.append(low, middle), np.append(middle, high)


def _fit(points: Quadrature, low: Array, high: Array) -> Blocks:
    edge = points.edge_enthalpy
    width = edge[high] - edge[low]
    sizes = points.first[high] - points.first[low]
    starts = sizes.cumsum() - sizes
    block = np.repeat(np.arange(low.size), sizes)
    point = np.arange(sizes.sum()) + (points.first[low] - starts)[block]
    t = (points.enthalpy[point] - edge[low][block]) / width[block]
    weight, energy = points.weight[point], points.state.energy_density[point]

    moments = np.add.reduceat(np.vander(t, 4, increasing=True) * (weight * energy)[:, None], starts)
    cubic = moments / width[:, None] @ PROJECT
    c0, c1, c2, c3 = cubic[block].T
    # Each block's excess sums to 0, so one running sum serves them all.
    excess = np.cumsum(weight * (energy - (c0 + t * (c1 + t * (c2 + t * c3)))))
    excess -= np.append(0, excess)[starts][block]
    return Blocks(low, high, width, cubic, np.maximum.reduceat(np.abs(excess), starts))

"""The pseudo-enthalpy h = ∫ dP/(ε + P) along one row of segments."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from study._types import Array
from study.eos._segments import Segments, State

_POINTS = 6
_WIDEST = 1.0  # in α or β: six Gauss points then give h to about 1e-12


class Quadrature(NamedTuple):
    """Gauss points in h, in order, with the points of each segment together."""

    first: Array  # the index of each segment's first point, then the number of points
    edge_enthalpy: Array
    enthalpy: Array
    weight: Array  # dh
    state: State


@cache
def _rule() -> tuple[Array, Array, Array]:
    """Return Gauss points and weights on (0, 1), and the matrix that integrates up to each."""
    nodes, weights = legendre.leggauss(_POINTS)
    to_series = np.linalg.inv(legendre.legvander(nodes, _POINTS - 1))
    running = legendre.legval(nodes, legendre.legint(to_series, lbnd=-1))
    return (nodes + 1) / 2, weights / 2, running / 2


def quadrature(row: Segments) -> Quadrature:
    """Integrate h up from the lowest edge of a single row."""
    nodes, weights, running = _rule()
    parts = np.ceil(np.maximum(row.alpha[0], np.abs(row.beta[0])) / _WIDEST).clip(1).astype(int)
    first = np.append(0, parts.cumsum())
    segment = np.repeat(np.arange(row.count), parts)
    share = 1 / parts[segment, None]
    t = ((np.arange(first[-1]) - first[segment])[:, None] + nodes) * share
    inside = row.inside(np.repeat(segment, _POINTS)[None], t.reshape(1, -1))
    _, pressure, energy = (values.reshape(-1, _POINTS) for values in inside)
    rate = row.alpha[0, segment, None] * (pressure - row.offset[0, segment, None])
    rate *= share / (energy + pressure)
    start = np.append(0, (rate @ weights).cumsum())
    enthalpy = start[:-1, None] + rate @ running
    state = State(*(values[0] for values in inside))
    return Quadrature(
        first * _POINTS, start[first], enthalpy.ravel(), (rate * weights).ravel(), state
    )

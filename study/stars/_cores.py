"""The compiled engine's pieces for the cores: blocks, where the tolerance allows them.

A core is divided from the bottom up into runs of segments, over each of which ε(h) is nearly a
cubic. From the top of any segment a star crosses the rest of that run as one block, like those of
the crust (see `_blocks`), and then whole runs. So a smooth EoS costs no step at every edge.
"""

import numpy as np
from numpy.polynomial import legendre

from study._types import Array
from study.stars import _pieces as columns
from study.stars._blocks import PROJECT
from study.stars._jit import inlined, kernel
from study.stars._pieces import COLUMNS, FLAT

# P and ε at the edges; b, α and β of the segments, all as (rows, ...); then κ.
Core = tuple[Array, Array, Array, Array, Array, float]
Floats = tuple[float, ...]

_NODES, _WEIGHTS = (legendre.leggauss(5) + np.array([[1], [0]])) / 2
_NO_MOMENTS = (0.0,) * 6
_NARROWEST = 1e-10  # in h: a narrower segment has lost too many digits of its width
# How much of the first Legendre terms that a cubic leaves out shows in M. For a star with its
# centre at the block's top, where r² dr/dh has a square root, ∫ √t P₄ dt / ∫ √t dt is 0.004. The
# errors of several blocks add up, and with this value they stay under those of the steps.
_SHOWING = 0.025


@inlined
def describe_segment(core: Core, row: int, i: int, piece: Array) -> None:
    """Write a segment as a row of the table, as `_pieces` does."""
    pressure, energy, offset, alpha, beta, kappa = core
    for column in range(COLUMNS):
        piece[column] = 0.0
    rise = np.log(pressure[row, i + 1] / pressure[row, i]) if offset[row, i] else alpha[row, i]
    piece[columns.ALPHA], piece[columns.ALPHA0] = alpha[row, i], -alpha[row, i] * offset[row, i]
    piece[columns.BETA], piece[columns.COUPLING] = beta[row, i], kappa * beta[row, i]
    piece[columns.TOP_PRESSURE] = pressure[row, i + 1]
    piece[columns.TOP_ENERGY] = energy[row, i + 1]
    piece[columns.SIZE] = max(rise, beta[row, i])


@inlined
def _quartic(core: Core, row: int, i: int) -> tuple[float, Floats]:
    """Return a segment's Δh, and ε in powers of (h − h_low)/Δh.

    That has the true ε and dε/dh = (ε + P)/c_s² at both edges, and gives the true rise in P.
    """
    pressure, energy, offset, alpha, beta, _ = core
    p0, p1, e0, e1 = pressure[row, i], pressure[row, i + 1], energy[row, i], energy[row, i + 1]
    w0, w1 = e0 + p0, e1 + p1  # dP/dh
    width = np.log(w1 / w0) - beta[row, i]  # since (ε + P)/ρ grows as exp(h)
    softness = width * beta[row, i] / alpha[row, i]
    s0, s1 = softness * w0 * w0 / (p0 - offset[row, i]), softness * w1 * w1 / (p1 - offset[row, i])
    mean_pressure = (p0 + p1) / 2 + width * ((w0 - w1) / 10 + (s0 + s1 + width * (w0 + w1)) / 120)
    # What the cubic through the edges lacks of the mean ε is added as 30 t² (1 − t)².
    bulge = 30 * ((p1 - p0) / width - mean_pressure - (e0 + e1) / 2 - (s0 - s1) / 12)
    second, third = 3 * (e1 - e0) - 2 * s0 - s1, 2 * (e0 - e1) + s0 + s1
    return width, (e0, s0, second + bulge, third - 2 * bulge, bulge)


@inlined
def _extended(moments: Floats, low: float, width: float, terms: Floats) -> Floats:
    """Add a segment, which starts at the height `low` in a run, to the run's ∫ ε hᵏ dh."""
    m0, m1, m2, m3, m4, m5 = moments
    for point in range(len(_NODES)):
        t = _NODES[point]
        energy = terms[0] + t * (terms[1] + t * (terms[2] + t * (terms[3] + t * terms[4])))
        part, h = _WEIGHTS[point] * width * energy, low + t * width
        m0, m1, m2 = m0 + part, m1 + part * h, m2 + part * h**2
        m3, m4, m5 = m3 + part * h**3, m4 + part * h**4, m5 + part * h**5
    return m0, m1, m2, m3, m4, m5


@inlined
def _fit(moments: Floats, width: float, low: float, top: float, piece: Array) -> float:
    """Write the block of a run between two pressures, and return its error as a fraction of M."""
    per = 1 / width
    m0, m1, m2 = moments[0] * per, moments[1] * per**2, moments[2] * per**3
    m3, m4, m5 = moments[3] * per**4, moments[4] * per**5, moments[5] * per**6
    for column in range(COLUMNS):
        piece[column] = 0.0
    for k in range(4):
        term = PROJECT[0, k] * m0 + PROJECT[1, k] * m1 + PROJECT[2, k] * m2 + PROJECT[3, k] * m3
        piece[columns.F1 + k - 1 if k else columns.TOP_ENERGY] = term
    size = 1 - low / top
    length = np.sqrt(7 * width * size)  # by trial: steps are then about as long as in a segment
    piece[columns.ETA], piece[columns.SIZE], piece[columns.TOP_PRESSURE] = width, length, top
    fourth = 9 * (m0 - 20 * m1 + 90 * m2 - 140 * m3 + 70 * m4)
    fifth = 11 * (m0 - 30 * m1 + 210 * m2 - 560 * m3 + 630 * m4 - 252 * m5)
    return _SHOWING * (abs(fourth) + abs(fifth)) / abs(m0) * size * np.sqrt(size)


@kernel
def link(
    core: Core, entry: int, tolerance: float, table: Array, below: Array, under: Array
) -> None:
    """Fill the end of `table` and `below` with the piece that leads down from each segment's top.

    `under` (rows, segments) gets the piece that leads down from each segment's lower edge. `entry`
    is the crust's. With a tolerance of 0, every piece is the segment itself.
    """
    pressure, piece = core[0], len(table) - under.size
    for row in range(len(under)):
        last = foot = entry  # the latest piece, and the one under the run
        moments, height, low = _NO_MOMENTS, 0.0, 0.0
        for i in range(under.shape[1]):
            under[row, i], top = last, pressure[row, i + 1]
            if top - pressure[row, i] > FLAT * top:
                width, terms = _quartic(core, row, i)
                while True:  # in the run so far; failing that, in a new one; or as it is
                    if not height:
                        moments, foot, low = _NO_MOMENTS, last, pressure[row, i]
                    moments = _extended(moments, height, width, terms)
                    error = _fit(moments, height + width, low, top, table[piece])
                    if error < tolerance and width > _NARROWEST:
                        height += width
                        break
                    if not height:
                        describe_segment(core, row, i, table[piece])
                        break
                    height = 0.0
                below[piece], last = foot, piece
            piece += 1

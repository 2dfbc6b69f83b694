"""The density of a merger's mass ratio and tidal deformabilities.

A signal measures Λ̃ = a(q) Λ₁ + b(q) Λ₂, so a loud one's samples lie on a thin sheet of constant Λ̃.
The grid therefore lies along q, Λ̃, and the heavier star's part of it, s = a Λ₁/Λ̃. The edges
Λ₁ = 0 and Λ₂ = 0 are then s = 0 and s = 1, and dΛ₁ dΛ₂ = Λ̃/(a b) dΛ̃ ds.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from study._types import Array
from study.inference.samples import _smoothing
from study.inference.samples._raster import NO_RIDGE, Axis, Raster

# What the samples give: Λ₁ and Λ₂; only Λ̃; or only Λ₂, beside a black hole.
Tides = Literal["both", "tilde", "lighter"]

FEWEST_NODES, _MOST_NODES = 16, 128
_KERNEL = 0.25  # of the samples' spread; wider if they are few
# A signal says little of s, whose samples then fill most of its range: a wider kernel there has
# less noise, and no more bias.
_FILLED, _WIDER = 0.18, 2.0
_DRIFT = 0.5  # the most by which most EoS change ln Λ̃ per unit of q, at one chirp mass
_NO_AXIS = Axis(-1.0, 1.0, 1)


def tidal_weights(q: Array) -> tuple[Array, Array]:
    """Return a and b of Λ̃ = a Λ₁ + b Λ₂ (Wade et al. 2014, eq. 5), for q = m₂/m₁."""
    common = 16 / 13 / (1 + q) ** 5
    return common * (1 + 12 * q), common * (q + 12) * q**4


def lighter_mass(chirp_mass: Array | float, q: Array) -> Array:
    return chirp_mass * (1 + q) ** 0.2 * q**0.4


class Cells(NamedTuple):
    """Cells in q, in Λ̃ less its ridge over q, and in s less its ridges over those two."""

    q: Axis
    tide: Axis
    part: Axis = _NO_AXIS
    tide_by_q: Polynomial = NO_RIDGE
    part_by_q: Polynomial = NO_RIDGE
    part_by_tide: Polynomial = NO_RIDGE

    def centres(self) -> tuple[Array, Array, Array]:
        """Return q, Λ̃ and s, which broadcast to the grid."""
        q, tide, part = np.ix_(self.q.centres, self.tide.centres, self.part.centres)
        return q, tide + self.tide_by_q(q), part + self.part_by_q(q) + self.part_by_tide(tide)

    def volume(self) -> Array:
        """Return each cell's volume where no Λ is negative: in (q, Λ₁, Λ₂), or in q and one Λ."""
        q, tide, part = self.centres()
        volume = self.q.step * self.tide.step * self.tide.share_inside(tide, 0, np.inf)
        if self.part == _NO_AXIS:
            return volume
        a, b = tidal_weights(q)
        jacobian = np.maximum(tide, self.tide.step / 4) / (a * b)
        return volume * jacobian * self.part.step * self.part.share_inside(part, 0, 1)


@dataclass(frozen=True, eq=False)
class MergerDensity:
    """A probability density in q = m₂/m₁ ≤ 1 and the tidal deformabilities.

    Attributes
    ----------
    chirp_mass : float
        In M☉, in the source frame.
    """

    chirp_mass: float
    cells: Cells
    values: Array
    tides: Tides = "both"

    @property
    def neutron_stars(self) -> int:
        """2, or 1 if the heavier body is a black hole."""
        return 1 if self.tides == "lighter" else 2

    @property
    def q(self) -> Array:
        """The nodes of an integral over q."""
        return self.cells.q.centres

    @property
    def step(self) -> float:
        """The weight of each node."""
        return self.cells.q.step

    def at(self, q: Array, lambda_1: Array, lambda_2: Array) -> Array:
        """Return the density at nodes q, per unit of q and of each Λ that was given; 0 at NaN."""
        cells, (a, b) = self.cells, tidal_weights(q)
        layer = np.clip((q - cells.q.low) / cells.q.step, 0, cells.q.cells - 1).astype(int)
        tide = lambda_2 if self.tides == "lighter" else a * lambda_1 + b * lambda_2
        part = np.zeros(())
        if self.tides == "both":
            # The tiny term gives s a value at Λ̃ = 0.
            part = a * lambda_1 / (tide + 1e-300) - cells.part_by_q(q)
        raster = Raster(self.values, cells.tide, cells.part, cells.part_by_tide)
        return raster.at(tide - cells.tide_by_q(q), part, layer)

    @property
    def ceiling(self) -> float:
        """About the most that an EoS's ∫ dq can be."""
        along = np.where(self.cells.volume() > 0, self.values, 0).sum(axis=0)
        return float(along.max() * self.step)

    def share_below(self, mass: float) -> float:
        """Return the probability that the lighter star is lighter than a mass in M☉."""
        edges = np.linspace(self.cells.q.low, self.cells.q.high, self.cells.q.cells + 1)
        below = np.r_[0, (self.values * self.cells.volume()).sum(axis=(1, 2)).cumsum()]
        return float(np.interp(mass, lighter_mass(self.chirp_mass, edges), below / below[-1]))


def merger_density(
    chirp_mass: float, points: Array, tides: Tides, weights: Array, effective: float
) -> MergerDensity:
    """Smooth samples of (q, Λ₁, Λ₂), or of q and one Λ."""
    q = np.abs(1 - np.abs(1 - _smoothing.unrounded(points[:, 0], weights, 0)))  # mirrored at 1
    tide, part = points[:, 1], None
    if tides == "both":
        a, b = tidal_weights(q)
        tide = a * points[:, 1] + b * points[:, 2]
        part = np.divide(a * points[:, 1], tide, out=np.full(len(q), 0.5), where=tide > 0)
    else:
        tide = np.abs(_smoothing.unrounded(tide, weights, 1))
    width = _smoothing.kernel_width(_KERNEL, effective, points.shape[1])

    (tide_by_q,) = _smoothing.ridges([q], tide, weights)
    bounds = (0.0 if tide_by_q is NO_RIDGE else -np.inf, np.inf)
    across = _smoothing.coordinate(tide - tide_by_q(q), weights, width, bounds)
    ratio = _smoothing.coordinate(q, weights, width, (0.01, 1.0))
    # How many spreads of the sheet an EoS crosses per unit of q. Λ₂ goes about as 1/m₂⁶.
    drift = 3 / q if tides == "lighter" else _DRIFT
    slope = np.average(np.abs(tide_by_q.deriv()(q)) + drift * tide, weights=weights)
    crossed = max(slope / across.width, 1 / ratio.width) * width

    coordinates, cells = [across], Cells(ratio.axis, across.axis, tide_by_q=tide_by_q)
    if part is not None:
        by_q, by_tide = _smoothing.ridges([q, across.values], part, weights)
        bounds = (0.0, 1.0) if by_q is NO_RIDGE else (-np.inf, np.inf)
        left = part - by_q(q) - by_tide(across.values)
        spread = _smoothing.spread(left, weights)
        wide = _WIDER * width if spread > _FILLED else width
        coordinates.append(_smoothing.coordinate(left, weights, wide, bounds))
        cells = cells._replace(part=coordinates[-1].axis, part_by_q=by_q, part_by_tide=by_tide)
        # Along an EoS, s goes about as q².
        slope = np.average(np.abs(by_q.deriv()(q) - 0.8), weights=weights)
        crossed = max(crossed, slope / spread)

    nodes = np.clip(1.5 * crossed * (ratio.axis.high - ratio.axis.low), FEWEST_NODES, _MOST_NODES)
    cells = cells._replace(q=ratio.axis._replace(cells=int(nodes)))
    coordinates.insert(0, ratio._replace(axis=cells.q))
    if part is None:
        values = _smoothing.smoothed(coordinates, weights, cells.volume()[..., 0])[..., None]
    else:
        # Cells grow with Λ̃. Left so, the larger ones would count more, and shift the density.
        emphasis = 1 / (np.abs(cells.centres()[1]) + across.width / 4)
        values = _smoothing.smoothed(coordinates, weights, cells.volume(), emphasis)
    return MergerDensity(chirp_mass, cells, values, tides)

"""Chains of polytropes: continued to a top density, built from parameters, set on a crust."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import DYN_PER_CM2

# A continuation stops here, a hundred times past the heaviest star's centre, if it has not
# reached its top density by then.
HIGHEST_PRESSURE = 1e39 * DYN_PER_CM2
_LONGEST = 4.0  # in ln P. Carrying ε down a longer segment would lose digits.


def chain(first: Array, rises: Array) -> Array:
    """Return the pressures (rows, n + 1) that start at `first` and rise by so much in ln P."""
    return np.cumprod(np.column_stack([first, np.exp(rises)]), axis=1)


def continued(density: Array, pressure: Array, top: float) -> tuple[Array, Array]:
    """Carry the last polytrope through the points (ρ, P) on to the density `top`."""
    width = np.log(density[..., -1] / density[..., -2])
    index = np.log(pressure[:, -1] / pressure[:, -2]) / width
    extra = np.maximum(np.log(top / density[..., -1]), 0)
    room = np.maximum(np.log(HIGHEST_PRESSURE / pressure[:, -1]), 0)
    if (index * extra > room).any():
        extra = np.minimum(extra, room / np.maximum(index, 1e-9))
        density = np.broadcast_to(density, pressure.shape)
    parts = max(int(np.ceil((index * (width + extra)).max() / _LONGEST)), 1)
    growth = np.multiply.outer(width + extra, np.arange(1, parts + 1) / parts)
    return (
        np.concatenate([density[..., :-1], density[..., -2:-1] * np.exp(growth)], axis=-1),
        np.hstack([pressure[:, :-1], pressure[:, -2:-1] * np.exp(index[:, None] * growth)]),
    )


def on_top_of(low: Batch, density: Array, pressure: Array, top: float) -> Batch:
    """Continue EoS that end at the first of the points (ρ, P) with polytropes through the rest."""
    density, pressure = continued(density, pressure, top)
    return low.then(Segments.from_pressures(density, pressure, low.top.energy_density))


def from_vacuum(constant: float, indices: Sequence[float], edges: Sequence[float]) -> Segments:
    """Return P = Kρ^Γ from ρ = 0, where ε/ρ → 1, with the next Γ after each edge. All in km⁻²."""
    # The surface is put where P/ρ = 1e-13, which leaves out under a micrometre of the star.
    surface = max((1e-13 / constant) ** (1 / (indices[0] - 1)), 1e-100 ** (1 / indices[0]))
    log_edges = np.log([min(surface, edges[0] / 2), *edges])
    log_p = np.log(constant) + np.cumsum([indices[0] * log_edges[0], *np.diff(log_edges) * indices])
    parts = np.ceil(np.maximum(np.diff(log_p), np.diff(log_edges))).astype(int)
    spans = zip(log_edges[:-1], log_edges[1:], parts, strict=True)
    fine = np.concatenate([log_edges[:1], *(np.linspace(a, b, n + 1)[1:] for a, b, n in spans)])
    density, pressure = np.exp(fine), np.exp(np.interp(fine, log_edges, log_p))
    return Segments.from_pressures(
        density, pressure[None], density[0] + pressure[0] / (indices[0] - 1)
    )


class Bridge(NamedTuple):
    """The crust from half of a density up to it, where it is stretched to meet other pressures."""

    crust: Segments  # below the bridge
    density: Array
    pressure: Array

    @classmethod
    def of(cls, crust: Segments) -> "Bridge":
        edges = crust.rest_mass_density[0]
        inner = edges[(edges > 0.505 * edges[-1]) & (edges < 0.99 * edges[-1])]
        density = np.array([edges[-1] / 2, *inner[:: len(inner) // 12 + 1], edges[-1]])
        return cls(crust.below(density[0]), density, crust.at_density(density[None]).pressure[0])


def on_crust(bridge: Bridge, density: Array, pressure: Array, top: float) -> tuple[Batch, Array]:
    """Return polytropes through points whose first need not be on the crust, and valid rows."""
    own = bridge.pressure
    with np.errstate(invalid="ignore"):
        valid = (np.diff(pressure, prepend=own[0]) >= 0).all(axis=1)
    valid &= (pressure[:, -1] < HIGHEST_PRESSURE) & (pressure[:, -1] > own[0])
    pressure = pressure[valid]
    share = np.log(own / own[0]) / np.log(own[-1] / own[0])
    joined = np.hstack([own[0] * (pressure[:, :1] / own[0]) ** share[:-1], pressure])
    low = Batch.of(bridge.crust, len(pressure))
    if not len(pressure):
        return low, valid
    return on_top_of(low, np.append(bridge.density[:-1], density), joined, top), valid

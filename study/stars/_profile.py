"""The inside of one star."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import State
from study.stars import _equations as eq
from study.stars._pieces import ETA, SIZE, SURFACE, TOP_ENERGY, TOP_PRESSURE, lay_out
from study.stars._scipy_ode import centres

_STEP = 0.02  # between points: in ln P, and as a share of the radius
_RTOL = 1e-10


class Profile(NamedTuple):
    """From the centre outwards, in km. A density jump is two points at one radius."""

    radius: Array
    mass: Array
    state: State
    potential: Array  # Φ, with g_tt = −exp(2Φ)


def _rates(t: float, y: Array, law: tuple[float, ...]) -> list[float]:
    energy = eq.energy_at(law, t, y[3])
    *rates, _ = eq.structure(law, y[0], y[1], y[2], energy)
    return [*rates, -rates[2] / (y[2] + energy)]  # dΦ = −dP/(ε + P)


def profile(batch: Batch, central_pressure: float) -> Profile:
    """Integrate the star of a batch's one EoS, with points all along each piece."""
    pieces = lay_out(batch)
    found = centres(pieces, np.zeros(1, int), np.log([central_pressure]))
    piece, t, scale, y = (values[..., 0] for values in found)
    y = np.append(y[:4], 0.0)
    parts: list[Array] = []
    while piece != SURFACE:
        own = pieces.table[piece]
        if parts:
            y[2:4] = own[[TOP_PRESSURE, TOP_ENERGY]]
        if t > 0:
            tolerance = {"rtol": _RTOL, "atol": [1e-12, 1e-30, 1e-200, 1e-200, 1e-13]}
            path = solve_ivp(
                _rates, (t, 0), y, "DOP853", dense_output=True, args=(tuple(own[:8]),), **tolerance
            )
            crossed = (np.sqrt(path.y[0, -1]) - np.sqrt(y[0])) / np.sqrt(scale)
            size = max(crossed / _STEP * 2, min(t * own[SIZE], 0.2 + 100 * crossed) / _STEP / 5)
            # From the centre, r grows as the root of the fall in t.
            shares = np.linspace(0, 1, int(size) + 2) ** (1 if parts else 2)
            parts.append(path.sol(t * (1 - shares)))
            y = path.y[:, -1].copy()
        piece, t = pieces.below[piece], np.array(1.0)
        # Only blocks far narrower than the gap between points stand in for a table's rows.
        while piece != SURFACE and pieces.table[piece, ETA] > 0:
            if pieces.table[piece, SIZE] < _STEP:
                break
            piece = pieces.crust.finer[piece]

    for part in parts:  # so that each end of a piece is read on its own side of a jump
        part[2, 0] *= 1 - 1e-8
        part[2, -1] *= 1 + 1e-8
    x, mean, pressure, _, potential = np.hstack(parts)
    state = State(*(values[0] for values in batch.at_pressure(pressure[None])))
    x[0] = 0.0
    mass, radius = eq.mass_and_radius(x, mean)
    potential += np.log(1 - 2 * mass[-1] / radius[-1]) / 2 - potential[-1]
    repeated = np.zeros(len(x), bool)
    repeated[np.cumsum([part.shape[1] for part in parts[:-1]], dtype=int)] = True
    repeated[1:] &= state.energy_density[1:] > state.energy_density[:-1] * (1 - 1e-5)
    kept = ~repeated
    return Profile(radius[kept], mass[kept], State(*(v[kept] for v in state)), potential[kept])

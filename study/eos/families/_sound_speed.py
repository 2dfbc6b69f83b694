"""c_s² linear in ρ between the fiducial densities, fitted to ln P within 0 ≤ c_s² ≤ 1.

This is the speed-of-sound extension as jester defines it: c_s² starts from the low-density EoS's
own value, and the parameters are its values at the other densities. It is taken in `POINTS`
steps of constant c_s, each exactly causal, and stays at its last value above the last density.
"""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, least_squares
from study.eos._segments import Segments, ratio
from study.eos.families import Family, sampled, top_density


def _grid(densities: Array) -> tuple[Array, Array]:
    """Return the steps' edges, and the weight of each fiducial density's c_s² in each step."""
    edges = np.geomspace(densities[0], densities[-1], POINTS + 1)
    middles = np.sqrt(edges[1:] * edges[:-1])
    return edges, np.column_stack(
        [np.interp(middles, densities, hat) for hat in np.eye(len(densities))]
    )


def build(low: Batch, densities: Array, squared: Array, top: float) -> Batch:
    """Continue `low` with c_s² (rows, n + 1) at the fiducial densities."""
    edges, hats = _grid(densities)
    steps = np.column_stack([squared @ hats.T, squared[:, -1]])
    return low.then(
        Segments.from_sound_speeds(np.append(edges, max(top, edges[-1])), steps, low.top)
    )


def parametrize(full: Batch, densities: Array) -> tuple[Batch, Array]:
    edges, hats = _grid(densities)
    width = np.log(edges[1] / edges[0])
    low, wanted = full.below(densities[0]), np.log(sampled(full, edges[1:]))
    first, base = low.top_sound_speed_squared().clip(0, 1), low.top
    free, climbed = hats[:, 1:], width * hats[:, 1:].cumsum(axis=0)

    def model(parameters: Array, rows: Array) -> tuple[Array, Array]:
        c = np.column_stack([first[rows], parameters]) @ hats.T
        gain = np.exp((1 + c) * width)
        enthalpy = (base.energy_density + base.pressure)[rows, None] * gain.cumprod(axis=1)
        rise = enthalpy * (1 - 1 / gain) / (1 + c)
        pressure = base.pressure[rows, None] + (c * rise).cumsum(axis=1)
        # A step's c_s² acts on its own rise, and scales every rise after it.
        own = (rise + c * width * enthalpy) / (1 + c) - width * pressure
        jacobian = (own[..., None] * free).cumsum(axis=1) / pressure[..., None] + climbed
        return np.log(pressure) - wanted[rows], jacobian

    state = full.at_density(densities)
    chords = ratio(np.diff(state.pressure), np.diff(state.energy_density))
    fitted, found = least_squares(model, chords, 0.0, 1.0)
    batch = build(low, densities, np.column_stack([first, fitted]), top_density(full))
    return batch.take(found), found


FAMILY = Family(
    parametrize, "Linear speed of sound, fitted", "own EoS below the start; P, ε and c_s continuous"
)

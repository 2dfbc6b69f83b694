"""c_s² linear in ρ between the fiducial densities, fitted to ln P within 0 ≤ c_s² ≤ 1.

This is the speed-of-sound extension as jester defines it: c_s² starts from the low-density EoS's
own value, and the parameters are its values at the other densities. It is taken in `POINTS`
steps of constant c_s, each exactly causal, and stays at its last value above the last density.
"""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos._segments import Segments, ratio
from study.eos.families import BaseFamily, Frame, Parameter, numbered, sampled


def _grid(densities: Array) -> tuple[Array, Array]:
    """Return the steps' edges, and the weight of each fiducial density's c_s² in each step."""
    edges = np.geomspace(densities[0], densities[-1], POINTS + 1)
    middles = np.sqrt(edges[1:] * edges[:-1])
    return edges, np.column_stack(
        [np.interp(middles, densities, hat) for hat in np.eye(len(densities))]
    )


def _first(frame: Frame) -> Array:
    distinct = frame.low if frame.low.core.count else frame.low.take(slice(1))
    return np.broadcast_to(distinct.top_sound_speed_squared().clip(0, 1), len(frame.low))


class SoundSpeed(BaseFamily):
    name, title = "sound_speed", "Linear speed of sound, fitted"
    join = "own EoS below the start; P, ε and c_s continuous"
    limits = "each c_s² must be from 0 to 4"

    def parameters(self, count: int) -> list[Parameter]:
        return numbered("cs2_", count, "c2", 0.0, 1.0)

    def possible(self, values: Array, frame: Frame) -> Array:
        return (values.min(axis=1) >= 0) & (values.max(axis=1) <= 4)

    def matter(self, values: Array, frame: Frame) -> Batch:
        edges, hats = _grid(frame.densities)
        squared = np.column_stack([_first(frame), values])
        steps = np.column_stack([squared @ hats.T, squared[:, -1]])
        edges = np.append(edges, max(frame.top, edges[-1]))
        return frame.low.then(Segments.from_sound_speeds(edges, steps, frame.low.top))

    def fit(self, full: Batch, frame: Frame) -> Array:
        edges, hats = _grid(frame.densities)
        width = np.log(edges[1] / edges[0])
        wanted = np.log(sampled(full, edges[1:]))
        first, base = _first(frame), frame.low.top
        # (steps, parameters × points): a step's share in every point above it.
        later = np.triu(np.ones((POINTS, POINTS)))
        shares = (hats[:, 1:, None] * later[:, None]).reshape(POINTS, -1)
        climbed = width * hats[:, 1:].T @ later

        def model(parameters: Array, rows: Array) -> Misfit:
            c = np.column_stack([first[rows], parameters]) @ hats.T
            gain = np.exp((1 + c) * width)
            enthalpy = (base.energy_density + base.pressure)[rows, None] * gain.cumprod(axis=1)
            rise = enthalpy * (1 - 1 / gain) / (1 + c)
            pressure = base.pressure[rows, None] + (c * rise).cumsum(axis=1)
            # A step's c_s² acts on its own rise, and scales every rise after it.
            own = (rise + c * width * enthalpy) / (1 + c) - width * pressure
            jacobian = (own @ shares).reshape(len(rows), -1, POINTS)
            jacobian *= 1 / pressure[:, None]
            jacobian += climbed
            return Misfit(np.log(pressure) - wanted[rows], jacobian.swapaxes(1, 2))

        state = full.at_density(frame.densities)
        chords = ratio(np.diff(state.pressure), np.diff(state.energy_density))
        return least_squares(model, chords, 0.0, 1.0)


FAMILY = SoundSpeed()

"""Segments linear in ρ through the full EoS's own pressures: the paper's appendix."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._polytropes import HIGHEST_PRESSURE, chain
from study.eos._segments import Segments
from study.eos._units import DYN_PER_CM2
from study.eos.families import BaseFamily, Frame, Parameter, sampled_above


def _pressures(values: Array, frame: Frame) -> Array:
    first = frame.low.top.pressure
    rises = np.diff(values, prepend=np.log10(first / DYN_PER_CM2)[:, None]) * np.log(10)
    return chain(first, np.where(np.abs(rises) < 1e-12, 0, rises))  # a plateau, but for rounding


class Linear(BaseFamily):
    name, title = "linear", "Linear segments, sampled"
    limits = "the pressures must not fall from that of the low-density part, nor pass 1e39 dyn/cm²"

    def parameters(self, count: int) -> list[Parameter]:
        return [
            Parameter(f"log10_p{i}", "log10 dyn cm-2", 33.6, 37.0, ordered=True)
            for i in range(1, count + 1)
        ]

    def possible(self, values: Array, frame: Frame) -> Array:
        pressure = _pressures(values, frame)
        return (np.diff(pressure) >= 0).all(axis=1) & (pressure[:, -1] < HIGHEST_PRESSURE)

    def matter(self, values: Array, frame: Frame) -> Batch:
        densities, pressure = frame.densities, _pressures(values, frame)
        slope = np.diff(pressure) / np.diff(densities)
        offset = pressure[:, :-1] - slope * densities[:-1]
        edges = np.append(densities[:-1], max(frame.top, densities[-1]))
        pressure[:, -1] += slope[:, -1] * (edges[-1] - densities[-1])
        first_energy = frame.low.top.energy_density
        return frame.low.then(Segments.from_pressures(edges, pressure, first_energy, offset))

    def fit(self, full: Batch, frame: Frame) -> Array:
        return np.log10(sampled_above(full, frame.densities, frame.low)[:, 1:] / DYN_PER_CM2)


FAMILY = Linear()

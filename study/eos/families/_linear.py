"""Segments linear in ρ through the full EoS's own pressures: the paper's appendix."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos.families import Family, sampled, top_density


def parametrize(full: Batch, densities: Array) -> tuple[Batch, Array]:
    low, pressure = full.below(densities[0]), sampled(full, densities)
    slope = np.diff(pressure) / np.diff(densities)
    offset = pressure[:, :-1] - slope * densities[:-1]
    edges = np.append(densities[:-1], max(top_density(full), densities[-1]))
    pressure[:, -1] += slope[:, -1] * (edges[-1] - densities[-1])
    core = Segments.from_pressures(edges, pressure, low.top.energy_density, offset)
    return low.then(core), np.ones(len(full), bool)


FAMILY = Family(
    parametrize, "Linear segments, sampled", "own EoS below the start; P and ε continuous"
)

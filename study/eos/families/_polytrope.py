"""Polytropes through the full EoS's own pressures: Raithel, Özel & Psaltis (2016)."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._polytropes import on_top_of
from study.eos.families import Family, sampled, top_density


def parametrize(full: Batch, densities: Array) -> tuple[Batch, Array]:
    low, pressure = full.below(densities[0]), sampled(full, densities)
    return on_top_of(low, densities, pressure, top_density(full)), np.ones(len(full), bool)


FAMILY = Family(parametrize, "Polytropes, sampled", "own EoS below the start; P and ε continuous")

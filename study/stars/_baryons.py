"""Baryon mass, from ρ = (ε + P)/μ, where by the first law μ grows as exp(h)."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._enthalpy import quadrature
from study.stars._engine import Engine
from study.stars._equations import FOUR_PI
from study.stars._pieces import lay_out


def _surface_potential(batch: Batch) -> float:
    """Return μ at the surface, as the densest quarter of the shared part implies it.

    A table's ρ obeys the first law only to its digits, and worst in the crust, which weighs least.
    """
    density, pressure, energy = (values[0] for values in batch.crust.edges)
    potential = (energy + pressure) / density * np.exp(-quadrature(batch.crust).edge_enthalpy)
    return float(np.median(potential[-(len(potential) // 4 + 1) :]))


def baryon_mass(batch: Batch, log_p: Array, engine: Engine, rtol: float) -> Array:
    """Return M_b in km for stars of a batch's one EoS."""
    rows = np.zeros(len(log_p), np.int64)
    _, radius, fall, held = engine.count_baryons(lay_out(batch), rows, log_p, rtol).T
    return FOUR_PI * radius**3 * held / fall / _surface_potential(batch)

"""Baryon mass, from ρ = (ε + P)/μ, where by the first law μ grows as exp(h)."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._enthalpy import quadrature
from study.stars._equations import FOUR_PI, structure_error
from study.stars._pieces import lay_out
from study.stars._scipy_ode import Extra, integrate_stars


def _rates(
    x: Array, mean: Array, pressure: Array, energy: Array, drop: Array, held: Array
) -> tuple[Array, Array]:
    """Return the rates of h_c − h, and of the baryon mass inside r times μ_c/4πr³."""
    flat = 1 - 2 * FOUR_PI * x * mean
    return (
        FOUR_PI * x * (mean + pressure) / flat,
        (energy + pressure) * np.exp(drop) / np.sqrt(flat) - 3 * held,
    )


_BARYONS = Extra(
    lambda y: np.array([np.zeros_like(y[0]), (y[2] + y[3]) / 3]),
    _rates,
    lambda y, error, weight, rtol: structure_error(y[0], y[5], error[0], error[5], weight),
)


def _surface_potential(batch: Batch) -> float:
    """Return μ at the surface, as the densest quarter of the shared part implies it.

    A table's ρ obeys the first law only to its digits, and worst in the crust, which weighs least.
    """
    density, pressure, energy = (values[0] for values in batch.crust.edges)
    potential = (energy + pressure) / density * np.exp(-quadrature(batch.crust).edge_enthalpy)
    return float(np.median(potential[-(len(potential) // 4 + 1) :]))


def baryon_mass(batch: Batch, log_p: Array, rtol: float) -> Array:
    """Return M_b in km for stars of a batch's one EoS."""
    rows = np.zeros(len(log_p), int)
    _, radius, drop, held = integrate_stars(lay_out(batch), rows, log_p, rtol, _BARYONS).T
    return FOUR_PI * radius**3 * held * np.exp(-drop) / _surface_potential(batch)

"""Lindblom's (2010) expansion, ln Γ = Σ γ_k x^k with x = ln(P/P₀), fitted to ln ρ(P).

It is taken in `POINTS` polytropic steps, up to the full EoS's pressure at the last fiducial
density. The last step continues from there, since a polynomial cannot be trusted past its data.
"""

import numpy as np
from numpy.polynomial import legendre

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, least_squares
from study.eos._polytropes import on_top_of
from study.eos.families import Family, sampled, top_density

_SHARES = np.linspace(0, 1, POINTS + 1)
# Two Gauss points in each step, on (−1, 1). Legendre polynomials span the same functions as the
# powers of x, and are far better conditioned.
_GAUSS = (2 * np.arange(POINTS) + 1 + np.array([[-1], [1]]) / np.sqrt(3)) / POINTS - 1


def _growth(coefficients: Array, reach: Array) -> tuple[Array, Array]:
    """Return the parts of each step's Δ ln ρ = ∫ dx/Γ at its Gauss points, and the basis there."""
    basis = legendre.legvander(_GAUSS, coefficients.shape[1] - 1)
    return np.exp(-coefficients @ basis.swapaxes(1, 2)) * reach[:, None] / (2 * POINTS), basis


def build(low: Batch, coefficients: Array, reach: Array, top: float) -> Batch:
    """Continue `low` with ln Γ as a Legendre series over 0 ≤ x ≤ `reach`."""
    # The bounds keep a step's ρ distinct from its neighbour's, and finite.
    steps = _growth(coefficients, reach)[0].sum(axis=0).clip(1e-9, 5)
    density = low.top.rest_mass_density[:, None] * np.exp(
        np.pad(steps, ((0, 0), (1, 0))).cumsum(axis=1)
    )
    pressure = low.top.pressure[:, None] * np.exp(reach[:, None] * _SHARES)
    return on_top_of(low, density, pressure, top).below(top)


def parametrize(full: Batch, densities: Array) -> tuple[Batch, Array]:
    ends = sampled(full, densities[[0, -1]])
    reach = np.log(ends[:, 1] / ends[:, 0])
    rises = reach > 1e-6
    reach = np.where(rises, reach, 1.0)
    points = full.at_pressure(ends[:, :1] * np.exp(reach[:, None] * _SHARES[1:]) * (1 - 1e-12))
    wanted = np.log(points.rest_mass_density / densities[0])
    wanted[:, -1] = np.log(densities[-1] / densities[0])  # past a plateau, if the range ends on one

    def model(coefficients: Array, rows: Array) -> tuple[Array, Array]:
        parts, basis = _growth(coefficients, reach[rows])
        jacobian = parts[0, ..., None] * -basis[0] - parts[1, ..., None] * basis[1]
        return parts.sum(axis=0).cumsum(axis=1) - wanted[rows], jacobian.cumsum(axis=1)

    start = np.zeros((len(full), len(densities) - 1))
    start[:, 0] = np.log(reach / np.log(densities[-1] / densities[0]))
    coefficients, found = least_squares(model, start, -20.0, 20.0)
    found &= rises
    batch = build(full.below(densities[0]), coefficients, reach, top_density(full))
    return batch.take(found), found


FAMILY = Family(
    parametrize, "Spectral, fitted", "own EoS below the start; P and ε continuous", placed=False
)

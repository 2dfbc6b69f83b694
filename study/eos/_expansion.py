"""Matter whose ln Γ is a polynomial in x = ln(P/P₀), as Lindblom (2010) has it."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos._polytropes import on_top_of

LogGamma = Callable[[Array], Array]  # of x, (rows or 1, points) → (rows, points)

_WILDEST = 20.0  # the bound on each Legendre term of a fit
_PIN_WEIGHT, _PIN_MARGIN = 20.0, 0.003  # of the last point; in ln ρ
_TAME, _TAMING = np.log([0.1, 20.0]), 0.05  # a fit pays so much for ln Γ outside this range
_LOG_GAMMAS = -20.0, np.log(100.0)  # beyond these, matter is as a plateau or as a wall


def _gauss(steps: int) -> Array:
    """Return two Gauss points in each of some equal steps over (0, 1), in order."""
    return ((np.arange(steps)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)) / steps).ravel()


def powers(values: Array) -> LogGamma:
    def log_gamma(x: Array) -> Array:
        total = np.zeros((len(values), x.shape[1]))
        for term in values.T[::-1]:
            total *= x
            total += term[:, None]
        return total

    return log_gamma


def reach_of(log_gamma: LogGamma, growth: float) -> Array:
    """Return the x at which ln ρ = ∫ dx/Γ has grown by so much, or 12.5 if that is less."""
    edges = 12.5 * np.linspace(0, 1, 257) ** 1.5
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    steps = widths * np.exp(-log_gamma(middles[None]).clip(*_LOG_GAMMAS))
    left = growth - (steps.cumsum(axis=1) - steps)
    return (widths * (left / steps).clip(0, 1)).sum(axis=1).clip(1e-6)


def continuing(low: Batch, log_gamma: LogGamma, reach: Array, steps: int, top: float) -> Batch:
    """Continue `low` by polytropic steps up to x = `reach`, and the last of them to `top`."""
    inverse = np.exp(-log_gamma(reach[:, None] * _gauss(steps)).clip(*_LOG_GAMMAS))
    growth = (inverse[:, ::2] + inverse[:, 1::2]) * reach[:, None] / (2 * steps)
    # The bounds keep a step's ρ distinct from its neighbour's, and finite.
    growth = np.pad(growth.clip(1e-9, 5), ((0, 0), (1, 0))).cumsum(axis=1)
    density = low.top.rest_mass_density[:, None] * np.exp(growth)
    pressure = low.top.pressure[:, None] * np.exp(reach[:, None] * np.linspace(0, 1, steps + 1))
    return on_top_of(low, density, pressure, top).below(top)


def fit(
    full: Batch, low: Batch, last_density: float, terms: int, pinned: bool = False
) -> tuple[Array, Array]:
    """Fit ln ρ(P) from the top of `low` to the full EoS's pressure at a density.

    Returns the terms of ln Γ as a Legendre series over that range, and the range's reach in x.
    Legendre polynomials span the same functions as powers, and are far better conditioned.
    If `pinned`, the fit gets to the density a hair before that pressure, so that a curve which is
    followed up to the density never leaves the fitted range.
    """
    start = low.top
    reach = np.log(full.at_density(np.array([last_density])).pressure[:, 0] / start.pressure)
    rises = reach > 1e-6
    reach = np.where(rises, reach, 1.0)
    shares = np.linspace(0, 1, POINTS + 1)[1:]
    pressure = start.pressure[:, None] * np.exp(reach[:, None] * shares) * (1 - 1e-12)
    density = np.array(full.at_pressure(pressure).rest_mass_density)
    density[:, -1] = last_density  # past a plateau, if the range ends on one
    wanted = np.log(density / start.rest_mass_density[:, None])

    weight = np.ones(POINTS)
    if pinned:
        weight[-1] = _PIN_WEIGHT
        wanted[:, -1] += _PIN_MARGIN
    wanted *= weight

    basis = legendre.legvander(2 * _gauss(POINTS) - 1, terms - 1)
    below = (
        np.repeat(np.triu(np.ones((POINTS, POINTS))), 2, axis=0) * weight
    )  # (Gauss points, points)
    slopes = -(below[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    squares = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)

    # Left alone, a long series hides spikes of Γ between its points, most of all at either end.
    watched = legendre.legvander(np.cos(np.linspace(0, np.pi, 2 * terms + 1)), terms - 1)

    def model(series: Array, rows: Array) -> Misfit:
        parts = np.exp(-series @ basis.T) * reach[rows, None] / (2 * POINTS)
        residual = parts @ below - wanted[rows]
        slope = (parts @ slopes).reshape(len(rows), POINTS, terms)
        # Across a phase transition the residuals stay large, and Gauss–Newton alone would creep.
        bending = (parts * (residual @ below.T)) @ squares
        log_gamma = series @ watched.T
        excess = log_gamma - log_gamma.clip(*_TAME)
        return Misfit(
            np.hstack([residual, _TAMING * excess]),
            np.hstack([slope, (excess != 0)[..., None] * (_TAMING * watched)]),
            bending.reshape(len(rows), terms, terms),
        )

    first = np.zeros((len(full), terms))
    first[:, 0] = np.log(reach * weight[-1] / wanted[:, -1])
    series = least_squares(model, first, -_WILDEST, _WILDEST)
    return np.where(rises[:, None], series, np.nan), reach


def as_powers(series: Array, reach: Array) -> Array:
    """Return Legendre series over 0 ≤ x ≤ `reach` in powers of x."""
    terms = series.shape[1]
    change = np.zeros((terms, terms))
    for degree in range(terms):
        change[degree, : degree + 1] = Legendre.basis(degree, [0, 1]).convert(kind=Polynomial).coef
    return series @ change / reach[:, None] ** np.arange(terms)

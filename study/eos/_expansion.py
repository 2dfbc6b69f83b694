"""Matter whose ln Γ is a polynomial in x = ln(P/P₀), as Lindblom (2010) has it."""

from functools import cache

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos._polytropes import chain, on_top_of

_WILDEST = 20.0  # the bound on each Legendre term of a fit
_STARTING_TERMS = 12  # a start with more rings at a phase transition, and finds worse minima
_PIN_WEIGHT, _PIN_MARGIN = 20.0, 0.003  # of the last point; in ln ρ
_TAME, _TAMING = np.log([0.1, 20.0]), 0.05  # a fit pays so much for ln Γ outside this range
_LOG_GAMMAS = -20.0, np.log(100.0)  # beyond these, matter is as a plateau or as a wall


def _gauss(steps: int) -> Array:
    """Return two Gauss points in each of some equal steps over (0, 1), in order."""
    return ((np.arange(steps)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)) / steps).ravel()


def in_steps(series: Array, steps: int) -> Array:
    """Return ln Γ at the Gauss points of equal steps, from a Legendre series over their range."""
    return series @ legendre.legvander(2 * _gauss(steps) - 1, series.shape[1] - 1).T


def powers_in_steps(values: Array, reach: Array, steps: int) -> Array:
    """Return ln Γ at the Gauss points of equal steps up to x = `reach`, from terms in powers."""
    terms = values.shape[1]
    scaled = values * np.vander(reach, terms, increasing=True)
    return scaled @ np.vander(_gauss(steps), terms, increasing=True).T


def _inverse(log_gamma: Array) -> Array:
    """Return 1/Γ in place of ln Γ."""
    log_gamma.clip(*_LOG_GAMMAS, out=log_gamma)
    return np.exp(np.negative(log_gamma, out=log_gamma), out=log_gamma)


def reach_of(values: Array, growth: float) -> Array:
    """Return the x at which ln ρ = ∫ dx/Γ has grown by so much, or 12.5 if that is less."""
    edges = 12.5 * np.linspace(0, 1, 257) ** 1.5
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    powers = np.vander(middles, values.shape[1], increasing=True).T
    reach, left = np.full(len(values), edges[-1]), np.full(len(values), growth)
    rows = np.arange(len(values))
    for cells in np.split(np.arange(len(widths)), 16):  # in parts, since most rows end early
        inverse = _inverse(values[rows] @ powers[:, cells])
        grown = inverse @ widths[cells]
        ends = grown >= left[rows]
        steps = inverse[ends] * widths[cells]
        taken = ((left[rows[ends], None] - steps.cumsum(axis=1)) / steps + 1).clip(0, 1)
        reach[rows[ends]] = edges[cells[0]] + taken @ widths[cells]
        left[rows] -= grown
        rows = rows[~ends]
        if not rows.size:
            break
    return reach.clip(1e-6)


def continuing(low: Batch, log_gamma: Array, reach: Array, top: float) -> Batch:
    """Continue `low` by polytropic steps up to x = `reach`, and the last of them to `top`.

    `log_gamma` has ln Γ at two Gauss points in each step, and is overwritten.
    """
    inverse, steps = _inverse(log_gamma), log_gamma.shape[1] // 2
    growth = (inverse[:, ::2] + inverse[:, 1::2]) * (reach / (2 * steps))[:, None]
    # The bounds keep a step's ρ distinct from its neighbour's, and finite.
    density = chain(low.top.rest_mass_density, growth.clip(1e-9, 5))
    pressure = np.vander(np.exp(reach / steps), steps + 1, increasing=True)
    batch = on_top_of(low, density, pressure * low.top.pressure[:, None], top)
    return batch.below(top) if (density[:, -1] > top).any() else batch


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

    basis = legendre.legvander(2 * _gauss(POINTS) - 1, terms - 1)
    # The weight of each Gauss point in each point of the fit.
    below = np.repeat(np.triu(np.ones((POINTS, POINTS))), 2, axis=0) * weight
    slopes = -(basis[:, :, None] * below[:, None]).reshape(len(basis), -1)
    # Left alone, a long series hides spikes of Γ between its points, most of all at either end.
    watched = legendre.legvander(np.cos(np.linspace(0, np.pi, 2 * terms + 1)), terms - 1)

    # In place of the constant term the fit moves the ln Γ of the chord over the whole range. The
    # last point depends on that alone, and the fit takes a fraction of the steps.
    def unfolded(parameters: Array) -> tuple[Array, Array]:
        """Return the series, and each Gauss point's share of the growth in ln ρ."""
        shares = np.exp(-parameters[:, 1:] @ basis[:, 1:].T)
        total, series = shares.sum(axis=1), parameters.copy()
        series[:, 0] += np.log(total / len(basis))
        return series, shares / total[:, None]

    def model(parameters: Array, rows: Array) -> Misfit:
        series, shares = unfolded(parameters)
        parts = shares * (reach[rows] * np.exp(-parameters[:, 0]))[:, None]
        log_gamma = series @ watched.T
        excess = log_gamma - log_gamma.clip(*_TAME)
        slope = np.empty((len(rows), terms, POINTS + len(watched)))
        slope[..., :POINTS] = (parts @ slopes).reshape(len(rows), terms, POINTS)
        slope[..., POINTS:] = (excess != 0)[:, None] * (_TAMING * watched.T)
        means = shares @ basis[:, 1:]  # by which the constant term falls as each other one rises
        slope[:, 1:] -= means[..., None] * slope[:, :1]
        residual = np.hstack([parts @ below - weight * wanted[rows], _TAMING * excess])
        return Misfit(residual, slope.swapaxes(1, 2))

    # The start is a linear fit to ln Γ between the points.
    chords = reach[:, None] / POINTS / np.diff(wanted, prepend=0).clip(1e-9)
    first = np.log(chords).clip(*_TAME).repeat(2, axis=1) @ np.linalg.pinv(basis).T
    first[:, 0] = np.log(reach / wanted[:, -1])
    first[:, _STARTING_TERMS:] = 0
    series, _ = unfolded(least_squares(model, first, -_WILDEST, _WILDEST))
    return np.where(rises[:, None], series, np.nan), reach


@cache
def _legendre_in_powers(terms: int) -> Array:
    change = np.zeros((terms, terms))
    for degree in range(terms):
        change[degree, : degree + 1] = Legendre.basis(degree, [0, 1]).convert(kind=Polynomial).coef
    return change


def as_powers(series: Array, reach: Array) -> Array:
    """Return Legendre series over 0 ≤ x ≤ `reach` in powers of x."""
    terms = series.shape[1]
    return series @ _legendre_in_powers(terms) / reach[:, None] ** np.arange(terms)

"""Figures of a few EoS and their stars."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from study._types import Array
from study.eos import _catalogue
from study.eos._eos import Eos, batch_of, fiducial_of
from study.eos._units import DYN_PER_CM2, SATURATION, SOLAR_MASS
from study.plots import _style
from study.plots._style import COLOURS, GUIDE, MARKERS, canvas, literal, styled
from study.stars import _engine, _sequence
from study.stars._observables import observe
from study.stars._pieces import lay_out

GAMMA_RANGES = ((1.0, 4.0), (4.0, 8.0))  # in ρ_sat


@styled
def polytrope_sketch() -> Figure:
    """Draw every chain of three polytropes with Γ = 0, 1 or 2."""
    figure, (axes,) = canvas()
    density = np.geomspace(1, 8, 4)
    for segment, gamma in product(range(3), range(3)):
        for doublings in range(2 * segment + 1):
            pressure = 2.0 ** np.array([doublings, doublings + gamma])
            name = rf"$\Gamma$ = {gamma}" if segment == 0 else None
            dashes = (":", "--", "-")[gamma]
            axes.plot(
                density[segment : segment + 2],
                pressure,
                color=COLOURS[gamma],
                linestyle=dashes,
                label=name,
            )
    for edge in density:
        axes.axvline(edge, color="0.85", linewidth=0.6, zorder=0)
    _style.label_densities(axes)
    axes.set_ylabel(r"Pressure ($P_0$)")
    axes.legend(loc="upper left")
    return figure


def tabulated_gammas(low: float, high: float) -> Array:
    """Return Γ between adjacent rows of the catalogue, within a range of density in ρ_sat."""
    found = []
    for name in _catalogue.names():
        table = _catalogue.table(name).segments
        density = table.rest_mass_density[0] / SATURATION
        inside = (density[:-1] >= low) & (density[1:] <= high)
        found.append(table.alpha[0, inside] / np.diff(np.log(density))[inside])
    return np.concatenate(found)


@styled
def gamma_distribution() -> Figure:
    figure, (axes,) = canvas()
    for (low, high), colour, dashes in zip(GAMMA_RANGES, COLOURS, ("-", "--"), strict=False):
        gammas = tabulated_gammas(low, high)
        name = rf"{low:g}–{high:g} $\rho_\mathrm{{sat}}$ ({len(gammas):,} rows)"
        axes.ecdf(gammas, color=colour, linestyle=dashes, label=name)
    for gamma in (1, 5):
        axes.axvline(gamma, **GUIDE)
    axes.set(xlim=(0, 6), xlabel=r"Polytropic index $\Gamma$", ylabel="Cumulative share of rows")
    axes.legend(loc="lower right", frameon=True, edgecolor="none", framealpha=1)
    return figure


def _draw_stars(axes: Any, eos: Eos, unstable: bool = False, **style: Any) -> Array:
    """Draw the stable branches, and return their stars above 0.5 M☉ as (M, R)."""
    _, stars, branch = _sequence.trace(batch_of(eos), _engine.load("compiled"), 1e-8)
    mass, radius = stars[:, 0] / SOLAR_MASS, stars[:, 1]
    axes.plot(np.where(branch > 0, radius, np.nan), mass, **style)
    if unstable and (branch == 0).any():
        axes.plot(
            radius, mass, color="0.5", linestyle=":", linewidth=0.9, label="unstable", zorder=1
        )
    heavy = (branch > 0) & (mass > min(0.5, np.nanmax(mass) / 2))
    return np.column_stack([mass, radius])[heavy if heavy.any() else np.isfinite(mass)]


def _frame(axes: Any, stars: Array) -> None:
    limits = stars[:, 1].min() - 1.5, stars[:, 1].max() + 1.5
    axes.set(
        xlim=limits, ylim=(0, 1.1 * stars[:, 0].max()), xlabel=_style.RADIUS, ylabel=_style.MASS
    )


@styled
def mass_radius(eos: Eos) -> Figure:
    figure, (axes,) = canvas()
    _frame(axes, _draw_stars(axes, eos, unstable=True, color=COLOURS[1], label="stable"))
    axes.set_title(literal(eos.name))
    axes.legend()
    return figure


@styled
def overlay(pairs: Sequence[tuple[Eos, Eos]]) -> Figure:
    """Draw EoS against their parametrizations, in M–R and P–ρ, with the fiducial densities."""
    figure, (left, right) = canvas(1, 2)
    shown = []
    for (full, fitted), colour, marker in zip(pairs, COLOURS, MARKERS, strict=False):
        fiducial = (
            fiducial_of(fitted) if fiducial_of(fitted).size else np.array([1, 7.4]) * SATURATION
        )
        dashed = colour if len(pairs) > 1 else COLOURS[1]
        for eos, style in (
            (full, {"color": colour, "linewidth": 1.0}),
            (fitted, {"color": dashed, "linestyle": "--"}),
        ):
            shown.append(_draw_stars(left, eos, **style))
            top = min(1.1 * fiducial[-1], batch_of(eos).top.rest_mass_density[0])
            state = batch_of(eos).at_density(np.geomspace(fiducial[0] / 1.5, top, 400))
            right.plot(
                state.rest_mass_density[0] / SATURATION, state.pressure[0] / DYN_PER_CM2, **style
            )
        if fiducial_of(fitted).size:
            pressure = batch_of(fitted).at_density(fiducial).pressure[0]
            log_p = np.log(pressure[pressure <= observe(batch_of(fitted)).peak_pressure])
            rows = np.zeros(len(log_p), np.int64)
            stars = _engine.load("compiled").integrate(lay_out(batch_of(fitted)), rows, log_p, 1e-6)
            left.plot(stars[:, 1], stars[:, 0] / SOLAR_MASS, marker, color=dashed)
            right.plot(fiducial / SATURATION, pressure / DYN_PER_CM2, marker, color=dashed)
        right.plot([], [], color=colour, marker=marker * (len(pairs) > 1), label=literal(full.name))
    right.plot([], [], "--", color="0.3" if len(pairs) > 1 else COLOURS[1], label="parametrized")
    _frame(left, np.vstack(shown))
    _style.label_densities(right)
    right.legend(loc="upper left")
    return figure

"""Figures of a posterior: bands over the prior and the data, and the parameters' corner plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from study._types import Array
from study.inference import _weights
from study.inference._observations import AtMass, Measured, Observation, SampledStar
from study.plots import _style
from study.plots._style import COLOURS, canvas, literal, styled
from study.statistics._posterior import weights_of

_BLUE = COLOURS[1]
_DATA = (COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4])
_MOST_NAMED, _MOST_PARAMETERS = 8, 12
_LEAST_REACHING = 0.05  # of the weight; a band ends at the mass that less of it reaches


def _bands(values: Array, weights: Array) -> Array:
    """Return the 5%, 25%, 50%, 75% and 95% points of each column."""
    found = np.full((5, values.shape[1]), np.nan)
    for place, column in enumerate(values.T):
        if weights @ np.isfinite(column) > _LEAST_REACHING * weights.sum():
            found[:, place] = _weights.quantiles(column, weights, [0.05, 0.25, 0.5, 0.75, 0.95])
    return found


def _draw_bands(axes: Any, ds: xr.Dataset, name: str, upright: bool) -> Array:
    at, values = ds[ds[name].dims[1]].values, ds[name].values
    fill = axes.fill_betweenx if upright else axes.fill_between
    prior = _bands(values, np.nan_to_num(ds["prior_weight"].values * ds["allowed"].values))
    fill(at, prior[0], prior[4], color="0.88", linewidth=0, label="prior, 90%")
    bands = _bands(values, weights_of(ds))
    fill(
        at,
        bands[0],
        bands[4],
        color=_BLUE,
        alpha=0.3,
        linewidth=0,
        label="posterior, 90%",
        zorder=3,
    )
    fill(
        at,
        bands[1],
        bands[3],
        color=_BLUE,
        alpha=0.55,
        linewidth=0,
        label="posterior, 50%",
        zorder=3,
    )
    axes.plot(*((bands[2], at) if upright else (at, bands[2])), color=_BLUE, zorder=3)
    return bands


def _levels(density: Array, shares: Sequence[float]) -> Array:
    """Return the heights, rising, above which so much of a density lies."""
    ranked = np.sort(density, axis=None)[::-1]
    return np.unique(ranked[np.searchsorted(ranked.cumsum(), np.multiply(shares, ranked.sum()))])


def _draw_data(axes: Any, observations: Sequence[Observation]) -> None:
    """Draw each star's 68% region, or its error bars."""
    for place, (name, _, kind, _) in enumerate(observations):
        style: Any = {"color": _DATA[place % len(_DATA)], "linewidth": 0.9, "zorder": 2}
        if isinstance(kind, SampledStar):
            density = kind.density
            levels = _levels(density.values, [0.68])
            axes.contour(
                density.centres(1),
                density.centres(0),
                density.values,
                levels,
                colors=[style["color"]],
                linewidths=0.9,
                zorder=2,
            )
        elif isinstance(kind, Measured) and kind.radius:
            axes.errorbar(
                kind.radius.mean, kind.mass.mean, kind.mass.error, kind.radius.error, **style
            )
        elif isinstance(kind, Measured):
            axes.axhspan(*kind.mass.mean + np.array([-1, 1]) * kind.mass.error, **style, alpha=0.2)
        elif isinstance(kind, AtMass) and (radius := kind.values.get("radius")):
            axes.errorbar(radius.mean, kind.mass, xerr=radius.error, **style)
        else:
            continue
        if len(observations) <= _MOST_NAMED:
            axes.plot([], [], **style, label=literal(name))


@styled
def bands(ds: xr.Dataset, observations: Sequence[Observation]) -> Figure:
    """Draw R at each mass, and P at each density."""
    figure, (left, right) = canvas(1, 2)
    radii = _draw_bands(left, ds, "radius_curve", upright=True)
    _draw_data(left, observations)
    known = np.append(radii[np.isfinite(radii)], [10, 14])
    left.set(
        xlim=(known.min() - 2, known.max() + 2),
        ylim=(1, 2.7),
        xlabel=_style.RADIUS,
        ylabel=_style.MASS,
    )
    _draw_bands(right, ds, "pressure", upright=False)
    _style.label_densities(right)
    right.set_xlim(ds["density"].values[[0, -1]])
    figure.legend(*left.get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled
def corner(ds: xr.Dataset) -> Figure:
    """Draw the free parameters, M_max and R: each alone, and each pair's 68% and 95%."""
    weights, mass = weights_of(ds), ds["mass"].sel(mass=1.4, method="nearest").item()
    named = zip(ds["parameter"].values.tolist(), ds["parameters"].values.T, strict=True)
    free = [(literal(name), v) for name, v in named if name != "eos" and np.nanstd(v) > 1e-12]
    columns = dict(free[:_MOST_PARAMETERS]) | {
        r"$M_\mathrm{max}$ ($M_\odot$)": ds["max_mass"].values,
        f"$R_{{{mass:g}}}$ (km)": ds["radius"].sel(mass=mass).values,
    }
    values = np.array(list(columns.values()))
    shown = np.isfinite(values).all(axis=0) & (weights > 0)
    values, weights, size = values[:, shown], weights[shown], len(columns)
    figure = Figure((1.05 * size + 0.8,) * 2, dpi=150, layout="constrained")
    if not shown.any():
        return figure
    ranges = [_weights.quantiles(column, weights, [5e-4, 1 - 5e-4]) for column in values]
    edges = [np.linspace(low, high + 1e-9, 31) for low, high in ranges]
    middles = [(one[1:] + one[:-1]) / 2 for one in edges]
    axes, names = figure.subplots(size, size, sharex="col"), list(columns)
    for (row, column), panel in np.ndenumerate(axes):
        if column > row:
            panel.set_axis_off()
            continue
        if column == row:
            panel.hist(values[row], edges[row], weights=weights, histtype="step", color=_BLUE)
            panel.set_yticks([])
        else:
            counts = np.histogram2d(
                values[row], values[column], (edges[row], edges[column]), weights=weights
            )[0]
            counts = gaussian_filter(counts, 1.0)
            levels = [*_levels(counts, [0.68, 0.95]), 2 * counts.max()]
            panel.contourf(middles[column], middles[row], counts, levels, colors=["#b3d5e8", _BLUE])
            panel.set_ylabel("" if column else names[row])
            panel.tick_params(labelleft=not column)
        panel.set_xlabel(names[column] if row == size - 1 else "")
        panel.locator_params(nbins=3)
    return figure

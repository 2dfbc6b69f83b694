"""The corner plot of a posterior."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from study._types import Array
from study.plots._style import COLOURS, literal, styled
from study.statistics import _weighted
from study.studies.posterior._stored import Posterior

_BLUE = COLOURS[1]
_MOST_PARAMETERS = 12


def _levels(density: Array, shares: Sequence[float]) -> Array:
    """Return the heights, rising, above which so much of a density lies."""
    ranked = np.sort(density, axis=None)[::-1]
    return np.unique(ranked[np.searchsorted(ranked.cumsum(), np.multiply(shares, ranked.sum()))])


def _columns(posterior: Posterior) -> dict[str, Array]:
    """Return the free parameters, or three pressures if those are many; then M_max and R."""
    ds, mass = posterior.ds, posterior.ds["mass"].sel(mass=1.4, method="nearest").item()
    named = zip(ds["parameter"].values.tolist(), ds["parameters"].values.T, strict=True)
    free = {literal(name): values for name, values in named if np.nanstd(values) > 1e-12}
    if posterior.settings.population or len(free) > _MOST_PARAMETERS:
        near = ds["pressure"].sel(density=[1, 2, 4], method="nearest")
        free = {
            rf"$\log_{{10}} P({at:g}\,\rho_\mathrm{{sat}})$": np.log10(values)
            for at, values in zip(near["density"].values, near.values.T, strict=True)
            if np.isfinite(values).any() and np.nanstd(np.log10(values)) > 1e-9
        }
    return free | {
        r"$M_\mathrm{max}$ ($M_\odot$)": ds["max_mass"].values,
        f"$R_{{{mass:g}}}$ (km)": ds["radius"].sel(mass=mass).values,
    }


@styled
def corner(posterior: Posterior) -> Figure:
    """Draw each quantity alone, and each pair's 68% and 95%."""
    weights, columns = posterior.weights, _columns(posterior)
    values = np.array(list(columns.values()))
    shown = np.isfinite(values).all(axis=0) & (weights > 0)
    values, weights, size = values[:, shown], weights[shown], len(columns)
    figure = Figure((1.05 * size + 0.8,) * 2, dpi=150, layout="constrained")
    if not shown.any():
        return figure
    ranges = [_weighted.quantiles(column, weights, [5e-4, 1 - 5e-4]) for column in values]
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

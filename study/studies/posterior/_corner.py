"""The corner plot of a posterior."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter

from study._errors import StudyError
from study._types import Array
from study.plots._style import COLOURS, literal, styled
from study.statistics import _weighted
from study.studies.posterior._stored import Posterior

_BLUE, _PALE = COLOURS[1], "#b3d5e8"
_MOST_PARAMETERS = 12
_CELLS = 60  # along each axis of a pair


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
    # A draw that lacks one quantity, such as a pressure past its end, still counts for the others.
    columns = {name: v for name, v in columns.items() if np.isfinite(v[weights > 0]).any()}
    values = np.array([column[weights > 0] for column in columns.values()])
    weights, size = weights[weights > 0], len(columns)
    if not size:
        raise StudyError("no draw with any weight has a star. Widen the selection.")
    figure = Figure((max(1.05 * size + 0.8, 3.6),) * 2, dpi=150, layout="constrained")
    ranges = [_weighted.quantiles(column, weights, [5e-4, 1 - 5e-4]) for column in values]
    edges = [np.linspace(float(low), float(high) + 1e-6, _CELLS + 1) for low, high in ranges]
    bins = int(np.clip(2 * posterior.effective ** (1 / 3), 12, 40))  # Rice's rule
    # In cells, of which a Gaussian's σ has a sixth or so; somewhat under Scott's rule.
    smoothing = 0.7 * _CELLS / 6.6 * max(posterior.effective, 50) ** (-1 / 6)
    middles = [(one[1:] + one[:-1]) / 2 for one in edges]
    axes, names = figure.subplots(size, size, sharex="col", squeeze=False), list(columns)
    for (row, column), panel in np.ndenumerate(axes):
        if column > row:
            panel.set_axis_off()
            continue
        if column == row:
            span = tuple(edges[row][[0, -1]])
            panel.hist(values[row], bins, range=span, weights=weights, histtype="step", color=_BLUE)
            panel.set_yticks([])
        else:
            counts = np.histogram2d(
                values[row], values[column], (edges[row], edges[column]), weights=weights
            )[0]
            counts = gaussian_filter(counts, smoothing)
            levels = [*_levels(counts, [0.68, 0.95]), 2 * counts.max()]
            panel.contourf(middles[column], middles[row], counts, levels, colors=[_PALE, _BLUE])
            panel.set_ylabel("" if column else names[row])
            panel.tick_params(labelleft=not column)
        panel.set_xlabel(names[column] if row == size - 1 else "")
        panel.locator_params(nbins=3)
    shades = [Patch(color=_BLUE, label="68%"), Patch(color=_PALE, label="95%")]
    figure.legend(handles=shades, loc="upper right", fontsize=9)
    return figure

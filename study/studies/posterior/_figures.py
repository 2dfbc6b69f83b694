"""Figures of posteriors: R at each mass, and P and c_s² at each density, over the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from study._errors import StudyError
from study._types import Array
from study.plots import _style
from study.plots._style import COLOURS, GUIDE, literal, styled
from study.statistics import _weighted
from study.studies.posterior import _marks
from study.studies.posterior._corner import corner
from study.studies.posterior._stored import Posterior

_POSTERIORS = [COLOURS[i] for i in (1, 0, 2, 3, 4, 5, 6, 7)]
_LEAST_REACHING = 0.05  # of the weight; a band ends where less of it reaches
_BEYOND = 0.95  # the share of the heaviest stars whose centres lie under the shaded densities


def _bands(posterior: Posterior, name: str, weights: Array) -> tuple[Array, Array]:
    """Return the masses or densities, and the 5%, 25%, 50%, 75% and 95% points at each."""
    values = posterior[name]
    found = np.full((5, values.shape[1]), np.nan)
    for place, column in enumerate(values.T):
        if _weighted.share(np.isfinite(column), weights) > _LEAST_REACHING:
            found[:, place] = _weighted.quantiles(column, weights, [0.05, 0.25, 0.5, 0.75, 0.95])
    return posterior[str(posterior.ds[name].dims[1])], found


def _draw(axes: Any, name: str, posteriors: Sequence[Posterior], names: Sequence[str]) -> Array:
    """Draw one posterior over its prior, or several. Return the bands of them all."""
    upright, drawn = name == "radius_curve", []
    fill = axes.fill_betweenx if upright else axes.fill_between
    for posterior, label, colour in zip(posteriors, names, _POSTERIORS, strict=False):
        if name not in posterior.ds:
            continue
        at, bands = _bands(posterior, name, posterior.weights)
        style = {"color": colour, "linewidth": 0, "zorder": 3}
        if len(posteriors) == 1:
            prior = _bands(posterior, name, posterior.prior_weights)[1]
            fill(at, prior[0], prior[4], color="0.9", linewidth=0, label="prior, 90%")
            fill(at, bands[0], bands[4], **style, alpha=0.3, label="posterior, 90%")
            fill(at, bands[1], bands[3], **style, alpha=0.55, label="posterior, 50%")
        else:
            fill(at, bands[0], bands[4], **style, alpha=0.07)
            axes.plot([], [], color=colour, label=f"{literal(label)}, 90%")
        for line in bands[[2] if len(posteriors) == 1 else [0, 4]]:
            axes.plot(*((line, at) if upright else (at, line)), color=colour, zorder=3)
        drawn.append(bands.ravel())
    return np.concatenate([np.empty(0), *drawn])


def _shade_unreached(panels: Sequence[Any], stars: Any, posteriors: Sequence[Posterior]) -> None:
    known = [one for one in posteriors if "central_density" in one.ds and one.has_matter]
    if not known:
        return
    start = max(_weighted.quantiles(one["central_density"], one.weights, _BEYOND) for one in known)
    style = {"facecolor": "none", "edgecolor": "0.55", "hatch": "////", "linewidth": 0, "zorder": 4}
    if start < panels[0].get_xlim()[1]:
        for panel in panels:
            panel.axvspan(start, panel.get_xlim()[1], **style)
        stars.fill_between([], [], **style, label="beyond any star's centre, for 95% of EoS")
    middle = _weighted.quantiles(known[0]["central_density"], known[0].weights, 0.5)
    for panel in panels if len(posteriors) == 1 else ():
        panel.axvline(middle, **GUIDE | {"linestyle": ":", "zorder": 4})
    if len(posteriors) == 1:
        stars.plot(
            [], [], **GUIDE | {"linestyle": ":"}, label="centre of the heaviest star, median"
        )


def _legend(figure: Figure, entries: list[tuple[Any, str]], unmarked: list[str]) -> None:
    """Put the legend under the panels, in as many columns as fit, and make room for it."""
    handles, labels = map(list, zip(*entries, strict=True))
    handles += [Line2D([], [], linestyle="")] * len(unmarked)
    labels += [f"{name} (used, not drawn)" for name in unmarked]
    width, height = figure.get_size_inches()
    for columns in (4, 3, 2, 1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if box.width / figure.dpi < width - 0.1 or columns == 1:
            break
        legend.remove()
    figure.set_size_inches(width, height + box.height / figure.dpi)


@styled
def bands(posteriors: Sequence[Posterior], names: Sequence[str]) -> Figure:
    with_matter = [one for one in posteriors if one.has_matter]
    figure = Figure((7.4 if with_matter else 5, 3), dpi=150, layout="constrained")
    stars, *panels = figure.subplots(1, 3 if with_matter else 1, squeeze=False)[0]
    radii = np.append(_draw(stars, "radius_curve", posteriors, names), [10, 14])
    lightest = min(1, *(one.settings.min_mass for one in posteriors))
    limits = np.nanmin(radii) - 1.5, np.nanmax(radii) + 1.5
    stars.set(xlim=limits, ylim=(lightest, 2.8), xlabel=_style.RADIUS, ylabel=_style.MASS)
    for panel, name in zip(panels, ("pressure", "sound_speed_squared"), strict=False):
        drawn = _draw(panel, name, posteriors, names)
        _style.label_densities(panel)
        densities = np.concatenate([one["density"] for one in with_matter])
        panel.set_xlim(densities.min(), max(1.05 * densities.min(), densities.max()))
    if panels:
        panels[1].set(yscale="linear", ylabel="$c_s^2$", ylim=(0, np.nanmax(drawn, initial=1)))
        panels[1].axhline(1 / 3, **GUIDE | {"zorder": 4})
        stars.plot([], [], **GUIDE, label="$c_s^2$ = 1/3")
        _shade_unreached(panels, stars, posteriors)
    entries = list(zip(*stars.get_legend_handles_labels(), strict=True))
    marks = {name: one for posterior in posteriors for name, one in _marks.of(posterior).items()}
    if not panels:
        marks = {name: {} if "pressure" in one else one for name, one in marks.items()}
    of_data, unmarked = _marks.draw(stars, panels[0] if panels else None, marks, not posteriors[1:])
    _legend(figure, entries + of_data, unmarked)
    figure.suptitle("Each band is over the EoS that reach that mass or density.", size=8)
    return figure


def every(posteriors: Sequence[Posterior], names: Sequence[str]) -> dict[str, Figure]:
    if not all(one.weights.any() for one in posteriors):
        raise StudyError("no draw has any weight. Widen the selection, or the prior.")
    if len(posteriors) > 1:
        own = [
            f"{place}: {one.settings.population or one.settings.chosen_family.name}"
            for place, one in enumerate(posteriors, 1)
        ]
        return {"comparison": bands(posteriors, [a or b for a, b in zip(names, own, strict=True)])}
    return {"bands": bands(posteriors, names), "corner": corner(posteriors[0])}

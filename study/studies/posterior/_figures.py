"""Figures of posteriors: R at each mass, and P and c_s² at each density, over the data."""

import json
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from study._errors import StudyError, quietly, warn
from study._types import Array, Json
from study.inference import _entries
from study.plots import _style
from study.plots._style import COLOURS, GUIDE, literal, styled
from study.statistics import _weighted
from study.studies.posterior._corner import corner
from study.studies.posterior._stored import Posterior

_POSTERIORS = [COLOURS[i] for i in (1, 0, 2, 3, 4, 5, 6, 7)]
_MOST_NAMED = 12  # observations; more than that share the legend's entries by kind
_LEAST_REACHING = 0.05  # of the weight; a band ends where less of it reaches
_BEYOND = 0.99  # the share of the heaviest stars whose centres lie under the shaded densities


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
            fill(at, prior[0], prior[4], color="0.88", linewidth=0, label="prior, 90%")
            fill(at, bands[0], bands[4], **style, alpha=0.3, label="posterior, 90%")
            fill(at, bands[1], bands[3], **style, alpha=0.55, label="posterior, 50%")
        else:
            fill(at, bands[0], bands[4], **style, alpha=0.22, label=f"{literal(label)}, 90%")
        for line in bands[[2] if len(posteriors) == 1 else [0, 4]]:
            axes.plot(*((line, at) if upright else (at, line)), color=colour, zorder=3)
        drawn.append(bands.ravel())
    return np.concatenate([np.empty(0), *drawn])


def _marks_of(posterior: Posterior) -> dict[str, Json]:
    """Return what to draw of each observation. Format 2 keeps none, so its files are read again."""
    if not posterior.is_outdated:
        return {name: kept["marks"] for name, kept in posterior.observations.items()}
    found, then = {}, json.loads(posterior.ds.attrs["identity"])["observations"]
    for entry, (name, identity) in zip(posterior.settings.observations, then, strict=True):
        try:
            with quietly():
                (now,) = _entries.observations([entry])
        except StudyError as error:
            warn([f"{name} is not drawn: {error}"])
            continue
        if now.reading and identity.split(",")[0] != now.identity.split(",")[0]:  # the checksums
            warn([f"the file of {name} has changed, or is read otherwise, since this posterior "
                  "was made. It is drawn as it is now."])  # fmt: skip
        found[name] = now.measurement.marks()
    return found


def _draw_marks(stars: Any, matter: Any, marks: Json, style: Json) -> str:
    """Draw one observation, and return what kind of mark it got."""
    if "outline" in marks:
        for line in marks["outline"]:
            stars.plot(*np.transpose(line), **style)
        return "68% regions of samples"
    if "radius" in marks:
        (mass, *up), (radius, *across) = marks["mass"], marks["radius"]
        stars.errorbar(radius, mass, np.array(up)[:, None], np.array(across)[:, None], **style)
        return "masses and radii"
    if "mass" in marks:
        mass, below, above = marks["mass"]
        stars.axhspan(mass - below, mass + above, **style, alpha=0.2)
        return "masses"
    if "limit" in marks:
        stars.axhline(marks["limit"], **style)
        return "limits on the maximum mass"
    if "pressure" in marks and matter:
        pressure, *errors = marks["pressure"]
        matter.errorbar(
            marks["density"], pressure, np.array(errors)[:, None], **style | {"zorder": 5}
        )
        return "pressures"
    return ""


def _draw_data(stars: Any, matter: Any, observations: dict[str, Json]) -> None:
    styles = cycle(
        {"color": colour, "linestyle": dashes, "linewidth": 0.9, "zorder": 4}
        for dashes in ("-", "--", ":")
        for colour in ("0.1", *COLOURS[2:5])
    )
    if len(observations) <= _MOST_NAMED:
        for (name, marks), style in zip(observations.items(), styles, strict=False):
            if _draw_marks(stars, matter, marks, style):
                stars.plot([], [], **style, label=literal(name))
            else:
                stars.plot([], [], " ", label=f"{literal(name)} (used, not drawn)")
        return
    style = next(styles) | {"linewidth": 0.6}
    kinds = [_draw_marks(stars, matter, marks, style) for marks in observations.values()]
    for kind in dict.fromkeys(kinds):
        label = f"{kinds.count(kind)} × {kind or 'used, not drawn'}"
        stars.plot([], [], **style if kind else {"linestyle": ""}, label=label)


def _shade_unreached(panels: Sequence[Any], stars: Any, posteriors: Sequence[Posterior]) -> None:
    known = [one for one in posteriors if "central_density" in one.ds and one.has_matter]
    if not known:
        return
    start = max(_weighted.quantiles(one["central_density"], one.weights, _BEYOND) for one in known)
    style = {"facecolor": "none", "edgecolor": "0.45", "hatch": "////", "linewidth": 0, "zorder": 4}
    if start < panels[0].get_xlim()[1]:
        for panel in panels:
            panel.axvspan(start, panel.get_xlim()[1], **style)
        stars.fill_between([], [], **style, label="no star's centre reaches (99%)")
    middle = _weighted.quantiles(known[0]["central_density"], known[0].weights, 0.5)
    for panel in panels if len(posteriors) == 1 else ():
        panel.axvline(middle, **GUIDE | {"linestyle": ":", "zorder": 4})
    if len(posteriors) == 1:
        stars.plot(
            [], [], **GUIDE | {"linestyle": ":"}, label="centre of the heaviest star, median"
        )


@styled
def bands(posteriors: Sequence[Posterior], names: Sequence[str]) -> Figure:
    with_matter = [one for one in posteriors if one.has_matter]
    figure = Figure((7.4 if with_matter else 5, 3.5), dpi=150, layout="constrained")
    stars, *panels = figure.subplots(1, 3 if with_matter else 1, squeeze=False)[0]
    radii = np.append(_draw(stars, "radius_curve", posteriors, names), [10, 14])
    marks = {name: one for posterior in posteriors for name, one in _marks_of(posterior).items()}
    _draw_data(stars, panels[0] if panels else None, marks)
    limits = np.nanmin(radii) - 1.5, np.nanmax(radii) + 1.5
    stars.set(xlim=limits, ylim=(1, 2.8), xlabel=_style.RADIUS, ylabel=_style.MASS)
    for panel, name in zip(panels, ("pressure", "sound_speed_squared"), strict=False):
        _draw(panel, name, posteriors, names)
        _style.label_densities(panel)
        densities = np.concatenate([one["density"] for one in with_matter])
        panel.set_xlim(densities.min(), max(1.05 * densities.min(), densities.max()))
    if panels:
        panels[1].set(yscale="linear", ylabel="$c_s^2$", ylim=(0, max(panels[1].get_ylim()[1], 1)))
        panels[1].axhline(1 / 3, **GUIDE)
        stars.plot([], [], **GUIDE, label="$c_s^2$ = 1/3")
        _shade_unreached(panels, stars, posteriors)
    figure.legend(*stars.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def every(posteriors: Sequence[Posterior], names: Sequence[str]) -> dict[str, Figure]:
    if len(posteriors) > 1:
        own = [
            f"{place}: {one.settings.population or one.settings.chosen_family.name}"
            for place, one in enumerate(posteriors, 1)
        ]
        return {"comparison": bands(posteriors, [a or b for a, b in zip(names, own, strict=True)])}
    return {"bands": bands(posteriors, names), "corner": corner(posteriors[0])}

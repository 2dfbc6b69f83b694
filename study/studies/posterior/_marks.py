"""The observations in a posterior's figure, and what its legend says of them."""

import json
from collections import Counter
from itertools import cycle, product
from typing import Any

import numpy as np

from study._errors import StudyError, quietly, warn
from study._types import Json
from study.inference import _entries
from study.plots._style import COLOURS, literal
from study.studies.posterior._stored import Posterior

_MOST_NAMED = 8  # observations of one kind; more than that share an entry of the legend
# By the key that tells a kind of mark: what several such observations are called.
_KINDS = {
    "outline": "stars' samples, 68%",
    "radius": "masses and radii",
    "mass": "masses",
    "limit": "limits on M_max",
    "pressure": "pressures",
}
_SYMBOLS = {"M_max": r"$M_\mathrm{max}$", "ρ_sat": r"$\rho_\mathrm{sat}$", " M☉": r" $M_\odot$"}


def of(posterior: Posterior) -> dict[str, Json]:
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


def _typeset(name: str) -> str:
    name = literal(name)
    for plain, symbol in _SYMBOLS.items():
        name = name.replace(plain, symbol)
    return name


def _draw_one(stars: Any, matter: Any, kind: str, marks: Json, style: Json) -> Any:
    """Draw one observation, and return what stands for it in a legend."""
    bars = style | {"linestyle": "", "elinewidth": style["linewidth"], "markersize": 3}
    if kind == "outline":
        lines = [stars.plot(*np.transpose(line), **style | {"marker": ""}) for line in marks[kind]]
        return lines[0][0]
    if kind == "radius":
        (mass, *up), (radius, *across) = marks["mass"], marks["radius"]
        return stars.errorbar(
            radius, mass, np.array(up)[:, None], np.array(across)[:, None], **bars
        )
    if kind == "mass":
        mass, below, above = marks["mass"]
        edges = {"edgecolor": style["color"], "linestyle": style["linestyle"], "linewidth": 0.7}
        return stars.axhspan(
            mass - below, mass + above, facecolor=(style["color"], 0.12), **edges, zorder=4
        )
    if kind == "limit":
        arrows = style | {"marker": 11, "markersize": 5}  # they hang under the line
        across = stars.get_yaxis_transform()
        return stars.plot(np.linspace(0, 1, 7), [marks[kind]] * 7, transform=across, **arrows)[0]
    pressure, *errors = marks["pressure"]
    return matter.errorbar(marks["density"], pressure, np.array(errors)[:, None], **bars)


def draw(
    stars: Any, matter: Any, observations: dict[str, Json], coloured: bool
) -> tuple[list[tuple[Any, str]], list[str]]:
    """Return the legend's entries, and the names of the observations that have no mark.

    Without `coloured` the marks are grey, since colours then tell posteriors apart.
    """
    colours = [COLOURS[i] for i in (0, 6, 2, 3, 4)] if coloured else ["0.0", "0.45"]
    shapes = zip(("-", "--", ":", "-."), "osD^", strict=True)
    styles = cycle(
        {"color": colour, "linestyle": dashes, "marker": marker, "linewidth": 1.0, "zorder": 5}
        for (dashes, marker), colour in product(shapes, colours)
    )
    kinds = {
        name: next((kind for kind in _KINDS if marks.get(kind)), "")
        for name, marks in observations.items()
    }
    counts, entries = Counter(kinds.values()), []
    for kind in _KINDS:
        own = {name: marks for name, marks in observations.items() if kinds[name] == kind}
        if counts[kind] > _MOST_NAMED:
            style = next(styles) | {"linewidth": 0.5, "alpha": 0.7}
            drawn = [_draw_one(stars, matter, kind, marks, style) for marks in own.values()]
            entries.append((drawn[0], _typeset(f"{len(own)} {_KINDS[kind]}")))
            continue
        for name, marks in own.items():
            label = _typeset(name) + (", 68%" if kind == "outline" else "")
            entries.append((_draw_one(stars, matter, kind, marks, next(styles)), label))
    others = [_typeset(name) for name, kind in kinds.items() if not kind]
    if len(others) > _MOST_NAMED:
        others[_MOST_NAMED - 1 :] = [f"and {len(others) - _MOST_NAMED + 1} more"]
    return entries, others

"""Every kept mock in one picture. The curves are counted into pixels, so files stay small."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from study._types import Array
from study.eos._batch import Batch
from study.eos._units import DYN_PER_CM2, SATURATION, SOLAR_MASS
from study.eos.populations import Population
from study.plots import _style
from study.plots._style import COLOURS, GUIDE, canvas, styled
from study.stars import _engine
from study.stars._pieces import lay_out
from study.studies import _population
from study.studies.residuals._settings import Study
from study.studies.residuals._summary import is_kept

CAUSAL_SLOPE = 0.24  # M☉/km: Lindblom's (1984) bound on M_max/R, as the paper quotes it
_PIXELS, _STARS, _ROWS = 640, 72, 2048


class Traces(NamedTuple):
    """The EoS of one batch, as (rows, points)."""

    start: str
    density: Array  # in ρ_sat
    pressure: Array  # in dyn/cm²
    radius: Array  # up to the heaviest star, which is then repeated
    mass: Array


def _traces(start: str, batch: Batch) -> Traces:
    low, high = batch.crust.rest_mass_density[0, -1], batch.top.rest_mass_density[0]
    density = np.geomspace(low, high, batch.core.count + 1)
    log_p = np.linspace(np.log(batch.lowest_pressure()), np.log(batch.top.pressure), _STARS, axis=1)
    rows = np.repeat(np.arange(len(batch)), _STARS)
    stars = _engine.load("compiled").integrate(lay_out(batch), rows, log_p.ravel(), 1e-4)
    mass, radius = stars[:, :2].T.reshape(2, -1, _STARS)
    upto = np.minimum(np.arange(_STARS), np.nanargmax(mass, axis=1)[:, None])
    mass, radius = (np.take_along_axis(values, upto, axis=1) for values in (mass, radius))
    state = batch.at_density(density)
    return Traces(start, state[0] / SATURATION, state[1] / DYN_PER_CM2, radius, mass / SOLAR_MASS)


def population_of(ds: xr.Dataset) -> Population:
    return _population.stored(Study.stored(ds.attrs), ds.attrs)


def kept_traces(ds: xr.Dataset) -> Iterator[Traces]:
    population, numbers = population_of(ds), ds.eos.values[is_kept(ds)]
    for first in range(0, len(numbers), _ROWS):
        some = numbers[first : first + _ROWS]
        starts = population.labels(some)["starting_eos"]
        for rows, batch in population.batches(some):
            yield _traces(str(starts[rows[0]]), batch)


class _Raster:
    """How many curves of each starting EoS cross each pixel."""

    def __init__(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        self._x, self._y = x, y
        self._counts: dict[str, Array] = {}

    def add(self, start: str, x: Array, y: Array) -> None:
        pixels = [
            ((v - low) / (high - low) * _PIXELS).clip(-_PIXELS, 2 * _PIXELS)
            for v, (low, high) in ((x, self._x), (y, self._y))
        ]
        steps = [np.diff(v).ravel() for v in pixels]
        sizes = np.nan_to_num(np.ceil(np.hypot(*steps))).astype(int)
        line = np.repeat(np.arange(sizes.size), sizes)
        share = (np.arange(line.size) - (sizes.cumsum() - sizes)[line]) / sizes[line]
        column, row = (
            np.floor(v[:, :-1].ravel()[line] + share * step[line]).astype(int)
            for v, step in zip(pixels, steps, strict=True)
        )
        inside = (np.minimum(column, row) >= 0) & (np.maximum(column, row) < _PIXELS)
        counts = np.bincount((row * _PIXELS + column)[inside], minlength=_PIXELS**2)
        self._counts[start] = self._counts.get(start, 0) + counts.reshape(_PIXELS, _PIXELS)

    def draw(self, axes: Any) -> None:
        image = np.ones((_PIXELS, _PIXELS, 3))
        for index, (start, counts) in enumerate(self._counts.items()):
            colour = COLOURS[index % len(COLOURS)]
            ink = np.where(
                counts, 0.25 + 0.75 * np.log1p(counts) / np.log1p(max(counts.max(), 1)), 0
            )
            image *= 1 - ink[..., None] * (1 - np.array(to_rgb(colour)))
            axes.plot([], [], color=colour, label=f"from {_style.literal(start)}")
        axes.imshow(
            image,
            extent=(0, 1, 0, 1),
            origin="lower",
            aspect="auto",
            transform=axes.transAxes,
            zorder=0,
        )


@styled
def population(ds: xr.Dataset, traced: Iterable[Traces] | None = None) -> dict[str, Figure]:
    """Draw the kept mocks in P–ρ and in M–R. Darker means more of them."""
    recipe = population_of(ds).recipe
    densities, pressures = (
        (recipe.start, recipe.end),
        (2e33 * min(recipe.start, 1) ** 3, 1e37 * max(recipe.end / 8, 1) ** 2),
    )
    radii, masses = (8.0, 19.0), (0.0, 4.3)
    matter, stars = (
        _Raster(*(tuple(np.log(v)) for v in (densities, pressures))),
        _Raster(radii, masses),
    )
    example = None
    for traces in kept_traces(ds) if traced is None else traced:
        matter.add(traces.start, np.log(traces.density), np.log(traces.pressure))
        stars.add(traces.start, traces.radius, traces.mass)
        example = example or [values[len(values) // 2] for values in traces[1:]]

    first, (axes,) = canvas()
    matter.draw(axes)
    _style.label_densities(axes)
    axes.plot(*(example or [[], []])[:2], color="black", label="one of them")
    axes.set(xlim=densities, ylim=pressures)
    axes.legend(loc="upper left")

    second, (axes,) = canvas()
    stars.draw(axes)
    axes.plot(
        radii, CAUSAL_SLOPE * np.array(radii), **GUIDE, label=rf"$M$ = {CAUSAL_SLOPE} $R$ (causal)"
    )
    axes.set(xlim=radii, ylim=masses, xlabel=_style.RADIUS, ylabel=_style.MASS)
    axes.legend(loc="upper left")
    return {"pressure-density": first, "mass-radius": second}

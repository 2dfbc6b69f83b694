"""From an entry or a name to a density."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator

from study._errors import unknown
from study._types import Array
from study.inference.samples._built_in import mixtures
from study.inference.samples._density import Density, of_mixture, smoothed
from study.inference.samples._reader import read_samples

ENTRY_KEYS = ("samples", "columns", "redshift", "table")


@dataclass(frozen=True)
class StarDensity:
    grid: Density
    nodes: int = 32

    @property
    def mass_range(self) -> tuple[float, float]:
        return float(self.grid.low[0]), float(self.grid.high[0])

    @property
    def ceiling(self) -> float:
        return float(self.grid.values.sum(axis=0).max() * self.grid.cell[0])

    def at(self, mass: Array, radius: Array) -> Array:
        return self.grid.at(mass, radius)

    def share_below(self, mass: float) -> float:
        return float(self.grid.values[self.grid.centres(0) < mass].sum() / self.grid.values.sum())

    def outline(self) -> list[Array]:
        ranked = np.sort(self.grid.values, axis=None)
        level = ranked[np.searchsorted(ranked.cumsum(), 0.32 * ranked.sum())]
        lines = contour_generator(self.grid.centres(1), self.grid.centres(0), self.grid.values)
        return [np.asarray(line) for line in lines.lines(level)]


@dataclass(frozen=True)
class MergerDensity:
    grid: Density
    chirp_mass: float
    neutron_stars: int = 2

    @property
    def q(self) -> Array:
        return self.grid.centres(0)

    @property
    def step(self) -> float:
        return float(self.grid.cell[0])

    @property
    def ceiling(self) -> float:
        return float(self.grid.values.sum(axis=0).max() * self.step)

    def at(self, q: Array, lambda_1: Array, lambda_2: Array) -> Array:
        return self.grid.at(q, lambda_1, lambda_2)

    def share_below(self, mass: float) -> float:
        lighter = self.chirp_mass * (1 + self.q) ** 0.2 * self.q**0.4
        return float(self.grid.values[lighter < mass].sum() / self.grid.values.sum())


class Sampled(NamedTuple):
    name: str
    density: StarDensity | MergerDensity
    identity: str
    reading: str
    notes: tuple[str, ...]


def read(entry: Mapping[str, Any]) -> Sampled:
    path = Path(entry["samples"])
    points, weights, chirp, notes = read_samples(path, entry.get("columns"), entry.get("redshift"))
    grid = smoothed(points, weights)
    density = MergerDensity(grid, chirp) if chirp else StarDensity(grid)
    identity = hashlib.sha256(points.tobytes() + weights.tobytes()).hexdigest()[:16]
    return Sampled(path.stem, density, identity, f"{path.name}: {len(points)} rows", tuple(notes))


def built_in(name: str) -> Sampled:
    known = {one.lower(): one for one in mixtures()}
    if str(name).lower() not in known:
        raise unknown("observation", name, mixtures())
    name = known[name.lower()]
    mixture = mixtures()[name]
    grid, chirp = of_mixture(mixture), mixture["chirp_mass"]
    density = MergerDensity(grid, chirp) if chirp else StarDensity(grid)
    identity = hashlib.sha256(json.dumps(mixture).encode()).hexdigest()[:16]
    return Sampled(name, density, identity, f"{name}: {mixture['credit']}", ())

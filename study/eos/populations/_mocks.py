"""The paper's mock grid: every sequence of soft and stiff segments, on each starting EoS."""

from collections.abc import Iterator

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, exprel
from study.eos._units import SATURATION
from study.eos.populations import Population

SOFT, STIFF, TRANSITION = range(3)


def starts(population: Population, which: Array) -> Iterator[tuple[Array, Batch]]:
    """Yield the rows on each starting EoS, and that EoS up to the recipe's start."""
    for index, start in enumerate(population.starts):
        if (rows := np.flatnonzero(which == index)).size:
            yield rows, Batch.of(start, rows.size)


def _luminal_at_top(pressure: Array, energy: Array, width: float) -> Array:
    """Return the Γ that takes c_s to c at a segment's upper end, where then Γ = 1 + ε/P."""
    index = np.full(len(pressure), 2.0)
    for _ in range(50):  # Newton's method, with d(ε/P)/dΓ ≈ −(ε/P) Δln ρ
        fall = (1 - index) * width
        share = np.exp(fall) * energy / pressure + width * exprel(fall)
        step = (1 + share - index) / (1 + width * share)
        index += np.where(np.abs(step) > 1e-12, step, 0)
        if np.abs(step).max() <= 1e-12:
            break
    return index


class Mocks(Population):
    """Number = 2^segments · (index of the starting EoS) + Σ 2^i over the stiff segments i."""

    uses_starting_eos = True

    @property
    def total(self) -> int:
        return self.grid

    @property
    def grid(self) -> int:
        return len(self.recipe.starting_eos) << self.recipe.segments

    def kinds(self, numbers: Array) -> Array:
        """Return SOFT, STIFF or TRANSITION for each segment of each mock."""
        return numbers[:, None] >> np.arange(self.recipe.segments) & 1

    def _start(self, numbers: Array) -> Array:
        return numbers % self.grid >> self.recipe.segments

    def labels(self, numbers: Array) -> dict[str, Array]:
        kinds = self.kinds(numbers)
        letters = np.array(list("01T"))[kinds]
        return {
            "starting_eos": np.array(self.recipe.starting_eos)[self._start(numbers)],
            "stiff_segments": (kinds == STIFF).sum(axis=1, dtype=np.int16),
            "pattern": letters.view(f"U{self.recipe.segments}")[:, 0],
        }

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        recipe = self.recipe
        density = np.geomspace(recipe.start, recipe.end, recipe.segments + 1) * SATURATION
        width = np.log(recipe.end / recipe.start) / recipe.segments
        for rows, low in starts(self, self._start(numbers)):
            wanted = np.array([recipe.soft, recipe.stiff, 0.0])[self.kinds(numbers[rows])]
            _, pressure, energy = low.top
            pressures = [pressure]
            for column in wanted.T:
                index = np.minimum(column, (energy + pressure) / pressure)
                if recipe.causal:
                    index = np.minimum(index, _luminal_at_top(pressure, energy, width))
                energy = np.exp(width) * (energy + pressure * width * exprel((index - 1) * width))
                pressure = pressure * np.exp(index * width)
                pressures.append(pressure)
            core = Segments.from_pressures(
                density, np.column_stack(pressures), low.top.energy_density
            )
            yield rows, low.then(core)


POPULATION = Mocks

"""Populations of EoS, one to a module. Each module defines `POPULATION`. Private."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from study._types import Array
from study.eos import _plugins
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._table import Table


@dataclass(frozen=True)
class Recipe:
    """How mock EoS are made.

    Attributes
    ----------
    segments : int
        How many, of equal width in ln ρ.
    start, end : float
        The range of rest-mass density, in ρ_sat.
    soft, stiff : float
        The two values of Γ. Neither passes (ε + P)/P at a segment's lower end.
    starting_eos : tuple of str
        Catalogue names or tables, one of which is followed below `start`.
    size : int
        The number of EoS in the population `smooth`, which uses neither `segments` nor the Γ, and
        in `agnostic`, which uses nothing else.
    causal : bool
        Whether Γ is also held to c_s ≤ c at a segment's upper end.
    """

    segments: int = 15
    start: float = 1.0
    end: float = 8.0
    soft: float = 1.0
    stiff: float = 5.0
    starting_eos: tuple[str, ...] = ("SLy", "PS")
    size: int = 16384
    causal: bool = False


@dataclass(frozen=True)
class Population(ABC):
    """EoS that can each be built from a number. Tasks carry this object, so it is small."""

    recipe: Recipe
    seed: int = 0
    sample: int | None = None
    start: float = 1.0  # the first and last fiducial densities, in ρ_sat
    end: float = 7.4
    tables: tuple[Table | None, ...] = ()  # the user's own
    starts: tuple[Segments, ...] = ()  # the recipe's starting EoS, up to its start

    mass_cut: ClassVar[float] = 1.9
    has_recipe: ClassVar[bool] = True
    uses_starting_eos: ClassVar[bool] = False  # and so needs `starts`
    random: ClassVar[bool] = False  # whether the seed decides what its EoS are
    largest_chunk: ClassVar[int] = 8192

    @property
    @abstractmethod
    def total(self) -> int:
        """How many EoS there are, numbered from 0, counting those that are alike."""

    @abstractmethod
    def labels(self, numbers: Array) -> dict[str, Array]:
        """Return the coordinates that say what each EoS is."""

    @abstractmethod
    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        """Yield the EoS in batches, each with its places among `numbers`."""

    @property
    def distinct(self) -> int:
        return self.total

    def distinct_numbers(self, rows: Array) -> Array:
        return rows

    def weights(self, numbers: Array) -> Array:
        """Return how many EoS each row stands for."""
        return np.ones(len(numbers), np.int64)

    def admitted(self, numbers: Array) -> Array:
        """Tell which EoS may enter the statistics, before the mass cut."""
        return np.ones(len(numbers), bool)

    def only(self, numbers: Array) -> Self:
        """Return what a task needs to build these EoS."""
        return self

    @property
    def rows(self) -> int:
        """How many rows a study of it has."""
        return self.sample or self.distinct

    def numbers(self, start: int, stop: int) -> Array:
        """Return the numbers of the EoS in a range of rows."""
        if self.sample:
            return _draw(self.total, self.sample, self.seed)[start:stop]
        return self.distinct_numbers(np.arange(start, min(stop, self.rows)))


@lru_cache(maxsize=8)
def _draw(total: int, size: int, seed: int) -> Array:
    return np.sort(np.random.default_rng(seed).choice(total, size, replace=False, shuffle=False))


def get(name: str) -> type[Population]:
    return _plugins.load(__name__, "population", name).POPULATION

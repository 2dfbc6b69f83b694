"""Populations of EoS, one to a module. Each module defines `POPULATION`. Private."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from study import _checks, _keys
from study._keys import Keys, key
from study._types import Array
from study.eos import _plugins
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos.readers._source import require_source


def _sources(name: str, given: Any) -> tuple[str, ...]:
    return tuple(require_source(name, one) for one in _checks.listed(name, given))


@dataclass(frozen=True, kw_only=True)
class Recipe(Keys):
    """How mock EoS are made. Neither Γ passes (ε + P)/P at a segment's lower end."""

    prefix = "recipe."

    segments: int = key(15, _keys.whole(1, 1000), "how many, of equal width in ln ρ")
    start: float = key(1.0, _keys.number(0.01, 100), "where they start, in ρ_sat")
    end: float = key(8.0, _keys.number(0.01, 100), "where they end, in ρ_sat")
    soft: float = key(1.0, _keys.number(0, 20), "the Γ of a soft segment")
    stiff: float = key(5.0, _keys.number(0, 20), "the Γ of a stiff one")
    starting_eos: tuple[str, ...] = key(
        ("SLy", "PS"),
        _keys.Value(_sources, "names or paths"),
        "one of these is followed below start",
        "SLy, PS",
    )
    size: int = key(16384, _keys.whole(1), "how many EoS smooth and agnostic have")
    causal: bool = key(False, _keys.FLAG, "also hold Γ to c_s ≤ c at a segment's upper end")

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.densities([self.start, self.end])
        _checks.number("recipe.stiff", self.stiff, self.soft, 20)


@dataclass(frozen=True)
class Population(ABC):
    """EoS that can each be built from a number. Tasks carry this object, so it is small."""

    recipe: Recipe
    seed: int = 0
    sample: int | None = None
    start: float = 1.0  # the first and last fiducial densities, in ρ_sat
    end: float = 7.4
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

    def usable(self, numbers: Array) -> Array:
        """Tell which EoS may serve an inference, which needs no twin of them."""
        return self.admitted(numbers)

    def part(self, start: int, stop: int) -> Self:
        """Return what a task needs to build a range of rows."""
        return self

    @property
    def has_matter(self) -> bool:
        """If not, its EoS have only `stars`."""
        return True

    def stars(self, numbers: Array) -> list[Array]:
        """Return each EoS's rows of (M in M☉, R in km, Λ), if it has no matter."""
        raise NotImplementedError("the stars of matter are solved, not read")

    @property
    def identity(self) -> str:
        """What a store knows the EoS of a user's files by."""
        return ""

    @property
    def description(self) -> str:
        """One line on what was read from a user's files."""
        return ""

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

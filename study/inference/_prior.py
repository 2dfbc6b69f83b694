"""Priors: a family's own, or a population. Each gives rows of parameters, and their stars."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.eos._batch import Batch
from study.eos._model import Model
from study.eos.families import Parameter
from study.eos.populations import Population
from study.inference._stars import AllowedStars, Rules
from study.stars._tabulated import TabulatedSequences

_BLOCK = 1024  # draws from one generator
_MOST_TRIES = 2**23  # to fill a block with draws that belong to the prior
GROUP = 2048  # EoS whose sequences are held at once
POSTERIOR_STREAM, TRUTH_STREAM, NOISE_STREAM, REFINING_STREAM, THINNING_STREAM = range(5)


class Prior(ABC):
    has_matter = True

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """Of the parameters."""

    @abstractmethod
    def draws(self, seed: int, start: int, stop: int) -> tuple[Array, Array]:
        """Return some rows of parameters, and their weights."""

    @abstractmethod
    def batches(self, values: Array) -> Iterator[tuple[Array, Batch]]:
        """Yield the EoS of the rows that describe matter, with their places."""

    def stars(
        self, values: Array, rules: Rules, lightest: float
    ) -> Iterator[tuple[Array, AllowedStars]]:
        """Yield the stars of the rows that have any, with their places."""
        for start in range(0, len(values), GROUP):
            for rows, batch in self.batches(values[start : start + GROUP]):
                yield start + rows, AllowedStars.solve(batch, rules, lightest)


def _coordinates(model: Model) -> list[Parameter]:
    """Return what a model's prior is uniform in: its parameters, or its family's own numbers."""
    if not (own := model.family.own_prior):
        return model.parameters
    numbers = [Parameter(name, "1", 0.0, 1.0) for name in own.names]
    return numbers + model.parameters[model.own_size :]


@dataclass(frozen=True)
class FamilyPrior(Prior):
    """Uniform within a range of each coordinate. One whose range has no width is fixed."""

    model: Model
    low: Array
    high: Array

    @classmethod
    def of(cls, model: Model, given: Mapping[str, Any]) -> Self:
        given, ranges = _checks.keys("prior", given, model.names), []
        for name, _, low, high, _ in _coordinates(model):
            ends = given.get(name, (low, high))
            if _checks.is_list(ends):
                ranges.append(_checks.interval(f"prior.{name}", ends, -1e6, 1e6))
            else:
                ranges.append((_checks.number(f"prior.{name}", ends, -1e6, 1e6),) * 2)
        prior = cls(model, *np.array(ranges).T)
        if not prior.free.any():
            raise StudyError("the prior fixes every parameter. Give one a range, or use `solve`.")
        if not model.build(prior.draws(0, 0, 256)[0]).valid.any():
            raise StudyError(f"the prior holds no matter: in {model.family.name}, {model.limits}.")
        return prior

    @property
    def names(self) -> list[str]:
        return self.model.names

    @property
    def ranges(self) -> dict[str, list[float]]:
        """Of the coordinates, by name."""
        ends = np.column_stack([self.low, self.high]).tolist()
        return {one.name: own for one, own in zip(_coordinates(self.model), ends, strict=True)}

    @property
    def free(self) -> Array:
        return self.high > self.low

    @cached_property
    def _ordered(self) -> Array:
        return np.array([one.ordered for one in _coordinates(self.model)])

    def transform(self, unit: Array) -> Array:
        """Map (rows, free coordinates) in the unit cube to (rows, all coordinates)."""
        shares, ordered = np.zeros((len(unit), len(self.low))), self._ordered
        shares[:, self.free] = unit
        if len({*zip(self.low[ordered], self.high[ordered], strict=True)}) == 1:
            # The order statistics of uniform numbers, each given those before it.
            left = np.arange(ordered.sum(), 0, -1)
            shares[:, ordered] = 1 - ((1 - shares[:, ordered]) ** (1 / left)).cumprod(axis=1)
        return self.low + shares * (self.high - self.low)

    def parameters(self, coordinates: Array) -> Array:
        """Map (rows, all coordinates) to the model's parameters."""
        if not (own := self.model.family.own_prior):
            return coordinates
        numbers, rest = np.hsplit(coordinates, [len(own.names)])
        return np.hstack([own.transform(numbers), rest])

    def holds(self, coordinates: Array) -> Array:
        """Tell which rows belong to the prior, as far as that is known without building matter."""
        found = np.asarray(((coordinates >= self.low) & (coordinates <= self.high)).all(axis=1))
        found &= (np.diff(coordinates[:, self._ordered]) >= 0).all(axis=1)
        if self.model.family.own_prior and not self.model.band:
            return found
        found[found] = self.model.plausible(self.parameters(coordinates[found]))
        return found

    def share(self) -> float:
        """Return the share of the unit cube that `holds`, to about half a percent."""
        generator, held, tried = np.random.default_rng(0), 0, 0
        while held < 2**15 and tried < 2**22:
            held += self.holds(self.transform(generator.random((2**15, self.free.sum())))).sum()
            tried += 2**15
        return held / tried

    def _block(self, seed: list[int]) -> Array:
        generator, tried = np.random.default_rng(seed), 0
        found: list[Array] = []
        while sum(map(len, found)) < _BLOCK:
            if tried >= _MOST_TRIES or (tried >= _MOST_TRIES // 32 and not any(map(len, found))):
                raise StudyError(
                    f"hardly any draw from the ranges belongs to the prior of "
                    f"{self.model.family.name}: see its conditions in the docs. Change the ranges."
                )
            unit = generator.random((min(max(tried, _BLOCK), 2**15), self.free.sum()))
            found.append(unit[self.holds(self.transform(unit))])
            tried += len(unit)
        return np.vstack(found)[:_BLOCK]

    def unit_draws(self, seed: int, stream: int, start: int, stop: int) -> Array:
        """Return draws in the unit cube. Each depends only on the seed and on its number."""
        first = start // _BLOCK
        blocks = [self._block([seed, stream, i]) for i in range(first, -(-stop // _BLOCK))]
        return np.vstack(blocks)[start - first * _BLOCK : stop - first * _BLOCK]

    def from_unit(self, unit: Array) -> Array:
        return self.parameters(self.transform(unit))

    def draws(self, seed: int, start: int, stop: int) -> tuple[Array, Array]:
        unit = self.unit_draws(seed, POSTERIOR_STREAM, start, stop)
        return self.from_unit(unit), np.ones(len(unit))

    def batches(self, values: Array) -> Iterator[tuple[Array, Batch]]:
        batch, valid = self.model.build(values)
        if valid.any():
            yield np.flatnonzero(valid), batch


class PopulationPrior(Prior):
    """Every row of a population once, with its weight. Its one parameter is the EoS's number."""

    def __init__(self, population: Population) -> None:
        self.population, self.has_matter = population, population.has_matter

    @property
    def names(self) -> list[str]:
        return ["eos"]

    def draws(self, seed: int, start: int, stop: int) -> tuple[Array, Array]:
        numbers = self.population.numbers(start, stop)
        weights = self.population.weights(numbers) * self.population.usable(numbers)
        return numbers[:, None].astype(float), weights.astype(float)

    def batches(self, values: Array) -> Iterator[tuple[Array, Batch]]:
        return self.population.batches(values[:, 0].astype(np.int64))

    def stars(
        self, values: Array, rules: Rules, lightest: float
    ) -> Iterator[tuple[Array, AllowedStars]]:
        if self.has_matter:
            yield from super().stars(values, rules, lightest)
            return
        numbers = values[:, 0].astype(np.int64)
        if (rows := np.flatnonzero(self.population.usable(numbers))).size:
            sequences = TabulatedSequences(self.population.stars(numbers[rows]))
            yield rows, AllowedStars(sequences, rules)


@dataclass(frozen=True, kw_only=True)
class PriorDraws(Population):
    """Draws from a prior as a population: the truths with which an inference is calibrated."""

    prior: FamilyPrior
    size: int

    has_recipe = False
    random = True

    @property
    def total(self) -> int:
        return self.size

    def labels(self, numbers: Array) -> dict[str, Array]:
        return {}

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        if numbers.size:
            first = int(numbers.min())
            unit = self.prior.unit_draws(self.seed, TRUTH_STREAM, first, int(numbers.max()) + 1)
            yield from self.prior.batches(self.prior.from_unit(unit[numbers - first]))

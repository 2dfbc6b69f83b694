"""Priors: a family with a range to each parameter, or a population."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.eos._batch import Batch
from study.eos._model import Model
from study.eos.populations import Population

_BLOCK = 1024  # draws from one generator
_MOST_TRIES = 2**23  # to fill a block with draws that belong to the prior
POSTERIOR_STREAM, TRUTH_STREAM, NOISE_STREAM, REFINING_STREAM = range(4)


@dataclass(frozen=True)
class FamilyPrior:
    """Uniform within ranges. A parameter whose range has no width is fixed."""

    model: Model
    low: Array
    high: Array

    @classmethod
    def of(cls, model: Model, given: Mapping[str, Any]) -> Self:
        given, ranges = _checks.keys("prior", given, model.names), []
        for name, _, low, high, _ in model.parameters:
            ends = given.get(name, (low, high))
            if np.ndim(ends):
                ranges.append(_checks.interval(f"prior.{name}", ends))
            else:
                ranges.append((_checks.number(f"prior.{name}", ends, -1e300, 1e300),) * 2)
        prior = cls(model, *np.array(ranges).T)
        if not prior.free.any():
            raise StudyError("the prior fixes every parameter. Give one a range, or use `solve`.")
        if not model.build(prior.transform(prior.unit_draws(0, 0, 0, 256))).valid.any():
            raise StudyError(f"the prior holds no matter: in {model.family.name}, {model.limits}.")
        return prior

    @property
    def names(self) -> list[str]:
        return self.model.names

    @property
    def free(self) -> Array:
        return self.high > self.low

    @property
    def _ordered(self) -> Array:
        return np.array([parameter.ordered for parameter in self.model.parameters])

    def transform(self, unit: Array) -> Array:
        """Map (rows, free parameters) in the unit cube to (rows, all parameters)."""
        shares, ordered = np.zeros((len(unit), len(self.low))), self._ordered
        shares[:, self.free] = unit
        if len({*zip(self.low[ordered], self.high[ordered], strict=True)}) == 1:
            # The order statistics of uniform numbers, each given those before it.
            left = np.arange(ordered.sum(), 0, -1)
            shares[:, ordered] = 1 - ((1 - shares[:, ordered]) ** (1 / left)).cumprod(axis=1)
        return self.low + shares * (self.high - self.low)

    def holds(self, values: Array) -> Array:
        """Tell which rows belong to the prior. No star need be solved for that."""
        inside = ((values >= self.low) & (values <= self.high)).all(axis=1)
        rising = (np.diff(values[:, self._ordered]) >= 0).all(axis=1)
        own = values[:, :-1] if self.model.chiral else values
        return inside & rising & self.model.family.plausible(own)

    def share(self) -> float:
        """Return the share of the unit cube that belongs to the prior."""
        unit = np.random.default_rng(0).random((2**20, self.free.sum()))
        return float(np.mean([self.holds(self.transform(part)) for part in np.split(unit, 16)]))

    def _block(self, seed: list[int]) -> Array:
        generator, tried = np.random.default_rng(seed), 0
        found: list[Array] = []
        while sum(map(len, found)) < _BLOCK:
            if tried >= _MOST_TRIES:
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

    def draws(self, seed: int, start: int, stop: int) -> tuple[Array, Array]:
        """Return some rows of parameters, and their weights."""
        unit = self.unit_draws(seed, POSTERIOR_STREAM, start, stop)
        return self.transform(unit), np.ones(len(unit))

    def batches(self, values: Array) -> Iterator[tuple[Array, Batch]]:
        """Yield the EoS of the rows that describe matter, with their places."""
        batch, valid = self.model.build(values)
        if valid.any():
            yield np.flatnonzero(valid), batch


@dataclass(frozen=True)
class PopulationPrior:
    """Every row of a population once, with its weight. Its one parameter is the EoS's number."""

    population: Population

    @property
    def names(self) -> list[str]:
        return ["eos"]

    def draws(self, seed: int, start: int, stop: int) -> tuple[Array, Array]:
        numbers = self.population.numbers(start, stop)
        weights = self.population.weights(numbers) * self.population.admitted(numbers)
        return numbers[:, None].astype(float), weights.astype(float)

    def batches(self, values: Array) -> Iterator[tuple[Array, Batch]]:
        return self.population.batches(values[:, 0].astype(np.int64))


Prior = FamilyPrior | PopulationPrior


@dataclass(frozen=True, kw_only=True)
class Drawn(Population):
    """Draws from a prior as a population: the truths with which an inference is calibrated."""

    prior: FamilyPrior

    @property
    def total(self) -> int:
        return self.recipe.size

    def labels(self, numbers: Array) -> dict[str, Array]:
        return {}

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        if numbers.size:
            first = int(numbers.min())
            unit = self.prior.unit_draws(self.seed, TRUTH_STREAM, first, int(numbers.max()) + 1)
            yield from self.prior.batches(self.prior.transform(unit[numbers - first]))

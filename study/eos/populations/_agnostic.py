"""Draws from the prior of the family `agnostic`, on SLy."""

from collections.abc import Iterator

import numpy as np

from study._types import Array
from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._model import model
from study.eos.families._agnostic import FAMILY, PRIOR, STEPS
from study.eos.populations import Population

_BLOCK = 256  # draws from one generator


class Agnostic(Population):
    """Number = place in an endless stream of draws. A sample is the first so many."""

    random = True
    largest_chunk = 2048

    @property
    def total(self) -> int:
        return self.sample or self.recipe.size

    def numbers(self, start: int, stop: int) -> Array:
        return np.arange(start, min(stop, self.total))

    def _sound_speeds(self, numbers: Array) -> Array:
        squared = np.empty((len(numbers), STEPS))
        for block in np.unique(numbers // _BLOCK):
            # A spawned stream is none of a prior's, so no truth is also one of the prior's draws.
            stream = np.random.SeedSequence(self.seed, spawn_key=(int(block),))
            unit = np.random.default_rng(stream).random((_BLOCK, len(PRIOR.names)))
            rows = numbers // _BLOCK == block
            squared[rows] = PRIOR.transform(unit)[numbers[rows] % _BLOCK]
        return squared

    def labels(self, numbers: Array) -> dict[str, Array]:
        return {"has_transition": (self._sound_speeds(numbers) == 0).any(axis=1)}

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        if numbers.size:
            on_sly = model(FAMILY, STEPS, _catalogue.table("SLy").segments)
            yield np.arange(len(numbers)), on_sly.build(self._sound_speeds(numbers)).batch


POPULATION = Agnostic

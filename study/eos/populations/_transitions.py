"""Mocks with one first-order phase transition: a run of adjacent segments with Γ = 0."""

import numpy as np

from study._types import Array
from study.eos.populations._mocks import TRANSITION, Mocks


class Transitions(Mocks):
    """Number = (size of the mock grid) · placement + mock number.

    Placements are in order of their first segment, then of their length. A run of length L hides
    L bits of the mock number. The whole population holds only the mocks with those bits 0, each
    with weight 2^L. A sample is drawn from all numbers, each with weight 1.
    """

    def _placements(self) -> tuple[Array, Array]:
        first, last = np.triu_indices(self.recipe.segments)
        return first, last - first + 1

    def _run(self, numbers: Array) -> tuple[Array, Array]:
        first, length = self._placements()
        return first[numbers // self.grid], length[numbers // self.grid]

    @property
    def total(self) -> int:
        return self.grid * len(self._placements()[0])

    @property
    def distinct(self) -> int:
        return sum(self.grid >> int(length) for length in self._placements()[1])

    def distinct_numbers(self, rows: Array) -> Array:
        first, length = self._placements()
        offsets = np.append(0, np.cumsum(self.grid >> length))
        placement = np.searchsorted(offsets, rows, side="right") - 1
        shown, first, length = rows - offsets[placement], first[placement], length[placement]
        return placement * self.grid + (shown >> first << first + length) + shown % (1 << first)

    def weights(self, numbers: Array) -> Array:
        return super().weights(numbers) if self.sample else 1 << self._run(numbers)[1]

    def kinds(self, numbers: Array) -> Array:
        first, length = self._run(numbers)
        place = np.arange(self.recipe.segments) - first[:, None]
        return np.where(
            (place >= 0) & (place < length[:, None]), TRANSITION, super().kinds(numbers)
        )

    def labels(self, numbers: Array) -> dict[str, Array]:
        first, length = self._run(numbers)
        return super().labels(numbers) | {
            "mock": numbers % self.grid,
            "transition_start": first.astype(np.int16),
            "transition_length": length.astype(np.int16),
        }


POPULATION = Transitions

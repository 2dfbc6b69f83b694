"""Random causal EoS with no corners, so that no family shares their form.

The logit of c_s² is a Gaussian process in ln ρ, with a squared-exponential kernel. Its mean runs
straight from the starting EoS's own value to that of c_s² = 0.6, and it is pinned at the start.
"""

from collections.abc import Iterator

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import SATURATION
from study.eos.populations import Population
from study.eos.populations._mocks import starts

_STEPS = 61  # of constant c_s. A prime, so that their edges miss every family's densities.
_SPREAD, _CORRELATION, _FINAL = 1.25, 0.45, 0.6  # in the logit; in ln ρ; c_s²
_BLOCK = 256  # EoS drawn from one generator


def _logit(p: Array | float) -> Array:
    return np.log(p / (1 - p))


class Smooth(Population):
    """Starting EoS alternate with the number. The study's seed picks the curves."""

    uses_starting_eos = True
    random = True
    largest_chunk = 2048

    @property
    def total(self) -> int:
        return self.recipe.size

    def _start(self, numbers: Array) -> Array:
        return numbers % len(self.recipe.starting_eos)

    def labels(self, numbers: Array) -> dict[str, Array]:
        return {"starting_eos": np.array(self.recipe.starting_eos)[self._start(numbers)]}

    def _noise(self, numbers: Array) -> Array:
        noise = np.empty((len(numbers), _STEPS))
        for block in np.unique(numbers // _BLOCK):
            rows = numbers // _BLOCK == block
            drawn = np.random.default_rng([self.seed, block]).standard_normal((_BLOCK, _STEPS))
            noise[rows] = drawn[numbers[rows] % _BLOCK]
        return noise

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        edges = np.linspace(0, np.log(self.recipe.end / self.recipe.start), _STEPS + 1)
        x = (edges[1:] + edges[:-1]) / 2
        tie = np.exp(-0.5 * (x / _CORRELATION) ** 2)
        kernel = np.exp(-0.5 * ((x - x[:, None]) / _CORRELATION) ** 2) - np.outer(tie, tie)
        shape = _SPREAD * np.linalg.cholesky(kernel + 1e-8 * np.eye(_STEPS))
        density = self.recipe.start * SATURATION * np.exp(edges)
        for rows, low in starts(self, self._start(numbers)):
            first = _logit(low.top_sound_speed_squared().clip(1e-4, 0.99))[:, None]
            logit = (
                first
                + (_logit(_FINAL) - first) * x / edges[-1]
                + self._noise(numbers[rows]) @ shape.T
            )
            yield (
                rows,
                low.then(Segments.from_sound_speeds(density, 1 / (1 + np.exp(-logit)), low.top)),
            )


POPULATION = Smooth

"""The user's own EoS, from an ensemble that has been read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._batch import Batch
from study.eos._units import SATURATION
from study.eos.ensembles import Ensemble
from study.eos.populations import Population

_SLACK = 1 + 1e-9  # as in `Batch.covers`


def uncovered(low: float, top: float, self_bound: bool, start: float, end: float) -> str:
    """Return why a table from `low` to `top` (km⁻²) misses `start` or `end` (ρ_sat), or ""."""
    if self_bound and low > start * SATURATION:
        return "self-bound: no matter at the first fiducial density"
    if top * _SLACK < end * SATURATION:
        return f"ends at {top / SATURATION:.2f} ρ_sat"
    return ""


def table_labels(names: Sequence[str], reasons: Sequence[str]) -> dict[str, Array]:
    return {
        "name": np.array([name[-255:] for name in names], "U255"),
        "left_out": np.array(reasons, "U64"),
    }


@dataclass(frozen=True)
class Files(Population):
    """Number = place in the ensemble."""

    ensemble: Ensemble = field(kw_only=True)

    mass_cut = 0.0
    has_recipe = False
    largest_chunk = 8

    @property
    def total(self) -> int:
        return self.ensemble.size

    @property
    def has_matter(self) -> bool:
        return self.ensemble.has_matter

    @property
    def identity(self) -> str:
        return self.ensemble.identity

    @property
    def description(self) -> str:
        return self.ensemble.description

    def part(self, start: int, stop: int) -> Self:
        return replace(self, ensemble=self.ensemble.only(self.numbers(start, stop)))

    def _left_out(self, numbers: Array) -> list[str]:
        """Return why each EoS does not enter the statistics, or "" if it does."""
        facts = self.ensemble.facts_about(numbers).tolist()
        return [
            self.ensemble.reasons.get(int(number))
            or uncovered(low, top, self_bound, self.start, self.end)
            for number, (_, low, top, self_bound) in zip(numbers, facts, strict=True)
        ]

    def labels(self, numbers: Array) -> dict[str, Array]:
        return table_labels(self.ensemble.names(numbers), self._left_out(numbers))

    def admitted(self, numbers: Array) -> Array:
        """Tell which tables span the fiducial densities. Of only stars, all readable EoS do."""
        return np.array([not reason for reason in self._left_out(numbers)], bool)

    def usable(self, numbers: Array) -> Array:
        """Tell which members were not skipped."""
        return self.ensemble.readable(numbers)

    def weights(self, numbers: Array) -> Array:
        return self.ensemble.weights(numbers)

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        if not self.has_matter:
            raise StudyError(
                "these EoS have only stars, and this needs their pressures and densities. Give "
                "tables of matter, or use the stars with `infer` or `inject`."
            )
        for row, table in self.ensemble.load(numbers):
            yield np.array([row]), Batch.of(table.segments)

    def stars(self, numbers: Array) -> list[Array]:
        """Return each member's rows of (M in M☉, R in km, Λ); no rows if it was skipped."""
        assert not self.has_matter, "the stars of matter are solved, not read"
        read = dict(self.ensemble.load(numbers))
        return [read.get(row, np.empty((0, 3))) for row in range(len(numbers))]


POPULATION = Files

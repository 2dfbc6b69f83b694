"""The catalogue, under the paper's rules."""

from collections.abc import Iterator

import numpy as np

from study._types import Array
from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._model import FIRST_DENSITY, LAST_DENSITY
from study.eos._table import Table
from study.eos._units import SATURATION
from study.eos.populations import Population
from study.eos.populations._files import table_labels, uncovered


def _tables(numbers: Array) -> list[Table]:
    return [_catalogue.table(_catalogue.names()[number]) for number in numbers]


def left_out(table: Table) -> str:
    """Judge by the paper's own densities, so that every parametrization meets the same EoS."""
    if table.acausal_from < LAST_DENSITY * SATURATION and table.name != "AP4":
        return f"acausal from {table.acausal_from / SATURATION:.2f} ρ_sat"
    low, top = table.segments.rest_mass_density[0, [0, -1]]
    return uncovered(low, top, table.self_bound, FIRST_DENSITY, LAST_DENSITY)


class Proposed(Population):
    """Number = place in the catalogue, by name. Tables that are left out keep their rows."""

    mass_cut = 0.0
    has_recipe = False
    largest_chunk = 8

    @property
    def total(self) -> int:
        return len(_catalogue.names())

    def labels(self, numbers: Array) -> dict[str, Array]:
        tables = _tables(numbers)
        return table_labels([table.name for table in tables], list(map(left_out, tables)))

    def admitted(self, numbers: Array) -> Array:
        return np.array([not left_out(table) for table in _tables(numbers)], bool)

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        for row, table in enumerate(_tables(numbers)):
            yield np.array([row]), Batch.of(table.segments)


POPULATION = Proposed

"""The user's own tables. They are read once, by the client, and travel with their tasks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._table import Table
from study.eos._units import SATURATION
from study.eos.populations import Population

_REASON = "U64"


def uncovered(table: Table, start: float, end: float) -> str:
    """Return why a table does not span two densities in ρ_sat, or ""."""
    if table.self_bound and table.segments.rest_mass_density[0, 0] > start * SATURATION:
        return "self-bound: no matter at the first fiducial density"
    if not Batch.of(table.segments).covers(table.top_density, end * SATURATION)[0]:
        return f"ends at {table.top_density / SATURATION:.2f} ρ_sat"
    return ""


class Files(Population):
    """Number = place in the list of files."""

    mass_cut = 0.0
    has_recipe = False
    largest_chunk = 8

    @property
    def total(self) -> int:
        return len(self.tables)

    def table(self, number: int) -> Table:
        table = self.tables[number]
        assert table is not None, "a task was given the tables of another chunk"
        return table

    def left_out(self, table: Table) -> str:
        """Return why a table does not enter the statistics, or "" if it does."""
        return uncovered(table, self.start, self.end)

    def only(self, numbers: Array) -> Self:
        wanted = set(numbers.tolist())
        tables = tuple(table if i in wanted else None for i, table in enumerate(self.tables))
        return replace(self, tables=tables)

    def labels(self, numbers: Array) -> dict[str, Array]:
        tables = [self.table(number) for number in numbers]
        return {
            "name": np.array([table.name[-255:] for table in tables], "U255"),
            "left_out": np.array([self.left_out(table) for table in tables], _REASON),
        }

    def admitted(self, numbers: Array) -> Array:
        return np.array([not self.left_out(self.table(number)) for number in numbers], bool)

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        for row, number in enumerate(numbers):
            yield np.array([row]), Batch.of(self.table(number).segments)


POPULATION = Files

"""Reading thousands of tables that have one layout.

The search for what a table's columns mean takes far longer than reading them. So it is made for an
example, and holds for every table that has the same header and is matter of the same kind. Any
other table gets the full search.
"""

import re
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _plausible
from study.eos._table import Rows
from study.eos.ensembles._source import without_numbers
from study.eos.readers._columns import FileRows
from study.eos.readers._vocabulary import ALL_UNITS, label

_LONGEST_HEADER = 60  # lines
_SAME_CRUST = 0.05  # in ln P; the nearest wrong unit moves the misfit by more
_ROW = re.compile(r"\s*[-+]?\.?\d\S*?[\s,]+[-+]?\.?\d")


class Numbers(NamedTuple):
    header: tuple[str, ...]
    values: Array
    line: Array

    @property
    def layout(self) -> str:
        """What tables share if they can be read alike. A title may differ in its numbers."""
        titles = [line if _is_heading(line) else without_numbers(line) for line in self.header]
        counts = [re.fullmatch(r"\s*(\d{1,7})\s*(<-.*)?", line) for line in self.header]
        cut_short = any(count and int(count[1]) > len(self.values) for count in counts)
        return repr((self.values.shape[1], cut_short, titles))


def _is_heading(line: str) -> bool:
    """Tell whether a line's numbers may bear on the reading, as those of a unit do."""
    return bool(re.search(r"(?i)[\[^]|baryon|neutron|nucleon|\bm_?[bnu]\b|temp|\bT\s*=", line))


def plain_numbers(data: bytes) -> Numbers | None:
    """Read text that is a header, then nothing but numbers between spaces or commas."""
    try:
        lines = data.decode("utf-8-sig").rstrip().splitlines()
        start = next(i for i, line in enumerate(lines[:_LONGEST_HEADER]) if _ROW.match(line))
        commas = "," in lines[start]
        if commas and "." not in lines[start]:  # they may be decimal commas
            return None
        values = np.loadtxt(lines[start:], delimiter="," if commas else None, ndmin=2)
    except (ValueError, StopIteration):
        return None
    if values.shape[1] < 2 or len(values) < 2:
        return None
    line = np.arange(start, len(lines)) + 1
    if len(line) > len(values):
        line = line[[bool(text.partition("#")[0].strip()) for text in lines[start:]]]
    return Numbers(tuple(text for text in lines[:start] if text.strip()), values, line)


class _Column(NamedTuple):
    place: int
    logarithm: bool
    unit: float

    def of(self, values: Array) -> Array:
        raw = values[:, self.place]
        return (10.0**raw if self.logarithm else raw) * self.unit


def _column(values: Array, wanted: Array) -> _Column | None:
    """Return the column that gives these numbers when it is multiplied by a constant."""
    for place in range(values.shape[1]):
        for logarithm in (False, True):
            unit = wanted[-1] / _Column(place, logarithm, 1.0).of(values)[-1]
            # The unit itself, where it is one, gives the same numbers to the last bit.
            same = [known for known in ALL_UNITS.values() if abs(unit / known - 1) < 1e-14]
            column = _Column(place, logarithm, same[0] if same else unit)
            if np.allclose(column.of(values), wanted, rtol=1e-13, atol=0):
                return column
    return None


class Shortcut(NamedTuple):
    """How an example was read."""

    columns: tuple[_Column, ...]  # P, ε and perhaps ρ
    falling: bool
    finished: bool  # as in `Rows`
    stated: bool  # the header gives every name and unit, so physics has nothing to decide
    crust_misfit: float
    how: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, numbers: Numbers, found: FileRows, by_header: bool) -> "Shortcut | None":
        """Return None unless P, ε and ρ are each a column of the example."""
        rows, falling = found.rows, bool(found.rows.line[0] > found.rows.line[-1])
        values = numbers.values[::-1] if falling else numbers.values
        if len(values) != len(rows.line):
            return None
        columns = [_column(values, wanted) for wanted in rows[:3] if wanted is not None]
        if None in columns:
            return None
        labels = [label(name) for line in numbers.header[-1:] for name in line.split("\t")]
        stated = by_header and len(labels) == values.shape[1]
        stated = stated and all(one.roles and one.unit in ALL_UNITS for one in labels)
        misfit = _plausible.crust_misfit(rows.pressure, rows.energy_density)
        known = tuple(column for column in columns if column)
        return cls(known, falling, rows.finished, stated, misfit, found.how, tuple(found.notes))

    def rows(self, numbers: Numbers) -> Rows | None:
        """Return a table's rows, or None if there is any doubt that it is like the example."""
        order = slice(None, None, -1 if self.falling else 1)
        pressure, energy, *density = (column.of(numbers.values[order]) for column in self.columns)
        held = np.maximum.accumulate([pressure, energy], axis=1)
        if _plausible.impossible(*held) or not np.isfinite(density).all():
            return None
        # Rows out of order, and end markers, are for the full reader to mend.
        last = numbers.values[-1]
        if ((np.diff(pressure) < 0) & (np.diff(energy) < 0)).any() or (last == last[0]).all():
            return None
        if not self.stated:
            if density and not 0.1 < density[0][-1] / energy[-1] < 1:
                return None
            misfit = _plausible.crust_misfit(*held)
            same_crust = misfit < np.inf and abs(misfit - self.crust_misfit) < _SAME_CRUST
            if not (same_crust or (misfit == self.crust_misfit and _plausible.is_typical(*held))):
                return None
        rest_mass = density[0] if density else None
        return Rows(pressure, energy, rest_mass, numbers.line[order], self.finished)

"""A grid of numbers as the rows of a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study.eos._table import Rows
from study.eos.readers import _labels, _layout, _meaning
from study.eos.readers._layout import Grid
from study.eos.readers._reading import Reading
from study.eos.readers._vocabulary import ENERGY


class Found(NamedTuple):
    rows: Rows
    how: str
    notes: list[str]


class Request(NamedTuple):
    """What the user says of a file, and what it is wanted for."""

    columns: str | None
    units: str | None
    build: Callable[[Rows], object]  # raises if the rows make no EoS
    crust: bool = False
    table: str | None = None


def read(grid: Grid, request: Request) -> Found:
    labels = _labels.from_header(grid)
    if request.columns is None:
        _labels.refuse_lost_column(grid, labels)
    labels = _labels.with_flags(labels, request.columns, request.units)
    order = slice(None, None, -1 if _meaning.is_falling(grid.values) else 1)
    values, line = grid.values[order], grid.line[order]

    def rows(reading: Reading) -> Rows:
        for column in reading.columns:
            if (missing := ~np.isfinite(column.convert(values))).any():
                fault = f"has no number in column {column.place + 1}"
                raise _layout.bad_line(line[missing].min(), grid.text, fault)
        pressure, energy, density = reading.matter(values)
        if reading.density and reading.density.unit == "n_sat":  # which authors set differently
            density = None
        return Rows(pressure, energy, density, line)

    def usable(reading: Reading) -> bool:
        try:
            request.build(rows(reading))
        except StudyError:
            return False
        return True

    reading, notes = _meaning.decide(values, line, labels, request.crust, usable)
    taken = reading.energy
    if taken is None:
        notes.append("it has no energy density, so the first law gives one.")
    elif (
        taken.role == ENERGY
        and not reading.density
        and labels[taken.place].roles is None
        and taken.unit in ("g/cm3", "kg/m3")
    ):
        notes.append(
            f"column {taken.place + 1} is taken as the energy density over c². "
            "If it is the rest-mass density, call it rho in --columns."
        )
    return Found(rows(reading), str(reading), [*_row_count(grid), *notes])


def _row_count(grid: Grid) -> list[str]:
    """Warn if the file is shorter than the count that RNS and LORENE put above their rows."""
    counts = [re.fullmatch(r"\s*(\d{1,7})\s*(<-.*)?", text) for text in grid.preamble]
    announced = max((int(count[1]) for count in counts if count), default=0)
    if announced <= len(grid.line):
        return []
    return [f"it announces {announced} rows and has {len(grid.line)}. Is it cut short?"]

"""A grid of numbers as the rows of a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study.eos._table import Rows
from study.eos.readers import _blemishes, _comments, _labels, _layout, _meaning
from study.eos.readers._layout import Grid
from study.eos.readers._reading import Reading
from study.eos.readers._vocabulary import ENERGY, SHARE_UNITS


class FileRows(NamedTuple):
    """The rows in a file, with a line on how they were read, and any warnings."""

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


def read(grid: Grid, request: Request) -> FileRows:
    grid = _blemishes.mended(grid)
    labels = _labels.from_header(grid)
    if request.columns is None:
        _labels.refuse_lost_column(grid, labels)
        _comments.refuse_hot(grid)
    labels = _labels.with_flags(_comments.applied(grid, labels), request.columns, request.units)
    values, line, announced = grid.values, grid.line, _announced_rows(grid)
    labels, dummies = _blemishes.without_dummies(values, labels)

    def rows(reading: Reading) -> Rows:
        for column in reading.columns:
            if (missing := ~np.isfinite(column.convert(values))).any():
                fault = f"has no number in column {column.place + 1}"
                raise _layout.bad_line(line[missing].min(), grid.text, fault)
        pressure, energy, density = reading.matter(values)
        if reading.density and reading.density.unit == "n_sat":  # which authors set differently
            density = None
        return Rows(pressure, energy, density, line, finished=announced > 0)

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
        and not any(remark.role == ENERGY for remark in labels[taken.place].remarked)
        and taken.unit in ("g/cm3", "kg/m3")
    ):
        notes.append(
            f"column {taken.place + 1} is taken as the energy density over c². "
            "If it is the rest-mass density, call it rho in --columns."
        )
    if announced > len(line):
        notes.append(f"it announces {announced} rows and has {len(line)}. Is it cut short?")
    how = f"table {grid.name!r}, {reading}" if grid.name else str(reading)
    if mass := reading.guessed_baryon_mass(values):
        notes.append(
            f"its energy per baryon lacks the rest mass, which is taken as "
            f"{mass / SHARE_UNITS['MeV']:.1f} MeV. If it is another, state it in a comment, like "
            "'# baryon mass = 938.9 MeV'."
        )
    return FileRows(rows(reading), how, [*grid.notes, *dummies, *notes])


def _announced_rows(grid: Grid) -> int:
    """Return the count that RNS and LORENE put above their rows, or 0."""
    counts = [re.fullmatch(r"\s*(\d{1,7})\s*(<-.*)?", text) for text in grid.preamble]
    return max((int(count[1]) for count in counts if count), default=0)

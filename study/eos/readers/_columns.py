"""A text file of columns, in any of the usual formats, as the rows of a table."""

import re
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _catalogue
from study.eos._segments import Segments
from study.eos._table import Rows
from study.eos._units import BARYON_MASS, G_PER_CM3
from study.eos.readers import _labels, _layout, _meaning
from study.eos.readers._meaning import Column
from study.eos.readers._vocabulary import ENERGY, NUMBER, PRESSURE, Label

_COOK = [(NUMBER, "cm-3", 10), (ENERGY, "g/cm3", 10), (PRESSURE, "dyn/cm2", 10)]
_COOK_BARYON_MASS = 1.659e-24  # g


class Found(NamedTuple):
    rows: Rows
    how: str
    notes: list[str]


def read(lines: list[str], columns: str | None, units: str | None) -> Found:
    grid = _layout.parse(lines)
    labels = _labels.with_flags(_labels.from_header(grid), columns, units)
    order = slice(None, None, -1 if _meaning.is_falling(grid.values) else 1)
    values, line = grid.values[order], grid.line[order]
    reading = _meaning.decide(values, line, labels)
    for column in reading.columns:
        if (missing := ~np.isfinite(column.convert(values))).any():
            raise _layout.bad_line(
                line[missing].min(), lines, f"has no number in column {column.place + 1}"
            )

    pressure, energy, density = (column and column.convert(values) for column in reading)
    notes = _row_count(grid)
    if density is not None and [(c.role, c.unit, c.logarithm) for c in reading.columns] == _COOK:
        density = density * (_COOK_BARYON_MASS / BARYON_MASS)
    assert pressure is not None
    if energy is None:
        assert density is not None
        energy = _first_law_energy(density, pressure)
        notes.append("it has no energy density, so the first law gives one.")
    elif (taken := reading.energy) and not reading.density and _is_bare_density(taken, labels):
        notes.append(
            f"column {taken.place + 1} is taken as the energy density over c². "
            "If it is the rest-mass density, call it rho in --columns."
        )
    return Found(Rows(pressure, energy, density, line), str(reading), notes)


def _is_bare_density(column: Column, labels: list[Label]) -> bool:
    return labels[column.place].roles is None and column.unit in ("g/cm3", "kg/m3")


def _row_count(grid: _layout.Grid) -> list[str]:
    """Warn if the file is shorter than the count that RNS and LORENE put above their rows."""
    counts = [re.fullmatch(r"\s*(\d{1,7})\s*(<-.*)?", text) for text in grid.preamble]
    announced = max((int(count[1]) for count in counts if count), default=0)
    if announced <= len(grid.line):
        return []
    return [f"it announces {announced} rows and has {len(grid.line)}. Is it cut short?"]


def _first_law_energy(density: Array, pressure: Array) -> Array:
    """Return ε along polytropes between the rows, from the default crust's ε/ρ at the first."""
    energy = np.array(density)
    sound = (pressure > 0) & (density > 0)
    if sound.sum() > 1:
        rho, p = np.maximum.accumulate(density[sound]), np.maximum.accumulate(pressure[sound])
        start = np.array([[min(rho[0], 2e14 * G_PER_CM3)]])
        crust = _catalogue.table(_catalogue.DEFAULT_CRUST).segments.at_density(start)
        first = rho[0] * (crust.energy_density / crust.rest_mass_density)[0, 0]
        energy[sound] = Segments.from_pressures(rho, p[None], first).energy_density[0]
    return energy

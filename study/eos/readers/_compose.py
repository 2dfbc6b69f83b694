"""A cold, one-dimensional CompOSE table: densities in `*.nb`, and the rest in `*.thermo`."""

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._table import Rows
from study.eos._units import MEV_PER_FM3
from study.eos.readers._columns import FileRows
from study.eos.readers._layout import bad_line
from study.eos.readers._refusals import HOT
from study.eos.readers._text import number


def _numbers(lines: list[str], suffix: str, counts: tuple[int, int]) -> tuple[list[Array], Array]:
    """Return the leading numbers of each line that has any, and those lines' numbers."""
    rows: list[Array] = []
    where = []
    for at, line in enumerate(lines, 1):
        if fields := line.split("#")[0].split():
            count = counts[bool(rows)]
            row = np.array([number(field) for field in fields[:count]])
            if len(row) < count or np.isnan(row).any():
                raise bad_line(
                    at, lines, f"of the {suffix} file does not start with {count} numbers"
                )
            rows.append(row)
            where.append(at)
    if len(rows) < 4:
        raise StudyError(f"the {suffix} file has fewer than three rows. Download the table again.")
    return rows, np.array(where)


def read(thermo: list[str], nb: list[str]) -> FileRows:
    """Read P = Q₁ n and ε = (1 + Q₇) n m_n."""
    grid = np.concatenate(_numbers(nb, ".nb", (1, 1))[0])
    rows, line = _numbers(thermo, ".thermo", (1, 10))
    neutron_mass, values, line = rows[0][0], np.array(rows[1:]), line[1:]
    if not 900 < neutron_mass < 1000:
        raise bad_line(1, thermo, "does not start with the neutron's mass in MeV")
    # The second index is the density's. The others vary only along with it, if at all.
    index = values[:, 1] - grid[0]
    if len(np.unique(index)) < len(index):
        raise StudyError(HOT)
    if (outside := (index < 0) | (index >= len(grid) - 2) | (index % 1 != 0)).any():
        raise bad_line(line[outside][0], thermo, "names a density that the .nb file lacks")
    order = np.argsort(index)
    n, values = grid[2:][index[order].astype(int)] * MEV_PER_FM3, values[order]
    with np.errstate(over="ignore"):
        pressure, energy = values[:, 3] * n, (1 + values[:, 9]) * n * neutron_mass
    notes = []
    if len(n) < len(grid) - 2:
        notes.append(
            f"the .nb file has {len(grid) - 2} densities, and the .thermo file only {len(n)}."
        )
    how = "CompOSE, P = Q1 n and ε = (1 + Q7) n m_n [MeV/fm3], n [fm-3]"
    return FileRows(Rows(pressure, energy, n * neutron_mass, line[order]), how, notes)

"""From the rows of a table to matter that can be solved, with what had to be done on the way."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._segments import Segments, State, first_law_density
from study.eos._units import DYN_PER_CM2, G_PER_CM3, SATURATION

# In published tables P or ε falls by up to 40% between rows. Far more than that is damage.
_DEEPEST_DROP = 0.3
_NO_CRUST_ABOVE = 1e9 * G_PER_CM3  # the crust beneath this density is about 50 m thick
_OUTER_CRUST_BELOW = 3e13 * G_PER_CM3  # from there, one power law could not bridge to a core
_FIRST_LAW_TOLERANCE = 0.02


class Rows(NamedTuple):
    """Columns in km⁻², in order of rising density, and each row's line in its file."""

    pressure: Array
    energy_density: Array
    rest_mass_density: Array | None
    line: Array

    def take(self, index: Array | slice) -> "Rows":
        density = None if self.rest_mass_density is None else self.rest_mass_density[index]
        return Rows(self.pressure[index], self.energy_density[index], density, self.line[index])


@dataclass(frozen=True)
class Table:
    """One EoS, ready to solve."""

    name: str
    segments: Segments
    reading: str = ""  # one line on where it came from
    notes: tuple[str, ...] = field(default=())
    self_bound: bool = False
    acausal_from: float = np.inf  # rest-mass density

    @property
    def top_density(self) -> float:
        return float(self.segments.rest_mass_density[0, -1])


def looks_self_bound(pressure: float, energy: float) -> bool:
    """Tell whether a table's first row is a bare surface, rather than the bottom of a core.

    Nucleonic matter has P/ε near 0.015 at ρ_sat, rising about as ε^1.5. A surface has far less.
    """
    return energy > 1e14 * G_PER_CM3 and pressure / energy < 0.002 * (energy / SATURATION) ** 1.5


def build(name: str, rows: Rows, crust: Table | None, self_bound: bool = False) -> Table:
    """Check and mend the rows, and give them `crust` if they need one."""
    notes: list[str] = []
    rows, self_bound = _from_surface(_down_to_zero(rows) if self_bound else rows, self_bound)
    rows = _never_falling(rows, notes)
    if rows.pressure[-1] <= rows.pressure[0] * 1.1:
        raise StudyError("the pressure hardly rises through the table. Check --columns.")
    if rows.energy_density[-1] < SATURATION and rows.pressure[-1] < 2e33 * DYN_PER_CM2:
        raise StudyError(
            f"the table ends at ε = {_cgs(rows.energy_density[-1])}, before any neutron star: "
            "it is a crust alone. Give a table that reaches the core, and this one as --crust."
        )
    _check_first_law(rows, notes)
    if self_bound:
        notes.append(
            f"self-bound matter: the surface is at ε = {_cgs(rows.energy_density[0])}, "
            "and no crust is joined."
        )
    elif rows.energy_density[0] > _NO_CRUST_ABOVE:
        start = f"no crust: the table starts at ε = {_cgs(rows.energy_density[0])}."
        if crust is None:
            notes.append(f"{start} None is joined, so radii and Λ come out too small.")
        else:
            if rows.energy_density[0] > 1.5 * SATURATION:
                notes.append(
                    f"the outer core is missing too, so much of each star is made of {crust.name}. "
                    "If the matter is self-bound, give --self-bound."
                )
            rows = _join(crust, rows)
            notes.append(
                f"{start} Joined the crust of {crust.name}; --crust picks another or none, "
                "and --self-bound says that it has none."
            )
    table = Table(name, as_segments(rows), "", tuple(notes), self_bound)
    return _with_causality(table, rows)


def as_segments(rows: Rows) -> Segments:
    density = rows.rest_mass_density
    if density is None:
        density = first_law_density(rows.pressure, rows.energy_density)
    return Segments.from_table(State(density, rows.pressure, rows.energy_density))


def build_crust(name: str, rows: Rows, inner: Table) -> Table:
    """Return a table that is to serve only as a crust. An outer crust goes on with `inner`'s."""
    segments = as_segments(_never_falling(_from_surface(rows)[0], []))
    if segments.energy_density[0, -1] > _OUTER_CRUST_BELOW:
        return Table(name, segments)
    own, rest = (np.array(one.edges)[:, 0] for one in (segments, inner.segments))
    edges = np.hstack([own, rest[:, (rest > 1.01 * own[:, -1:]).all(axis=0)]])
    whole = Segments.from_table(State(*edges))
    return Table(f"{name}, and of {inner.name} above {_cgs(own[2, -1])}, where it ends", whole)


def _cgs(density: float) -> str:
    return f"{density / G_PER_CM3:.3g} g/cm³"


def _lines(numbers: Array) -> str:
    shown = ", ".join(map(str, numbers[:8]))
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"line{'s' if len(numbers) > 1 else ''} {shown}{more}"


def _down_to_zero(rows: Rows) -> Rows:
    """Add the surface of self-bound matter, on the straight line through the first rows."""
    if rows.pressure[0] <= 0:
        return rows
    second = int((rows.pressure > 1.2 * rows.pressure[0]).argmax())
    reach = rows.pressure[0] / (rows.pressure[second] - rows.pressure[0] + 1e-300)

    def extended(values: Array) -> Array:
        return np.append(values[0] - reach * (values[second] - values[0]), values)

    energy, density = extended(rows.energy_density), rows.rest_mass_density
    if not energy[0] > max(1e14 * G_PER_CM3, rows.energy_density[0] / 2):
        raise StudyError(
            f"it starts at ε = {_cgs(rows.energy_density[0])}, and does not lead to P = 0 in dense "
            "matter nearby. Leave --self-bound out, or give rows that start closer to the surface."
        )
    pressure, line = np.append(0, rows.pressure), np.append(rows.line[0], rows.line)
    return Rows(pressure, energy, None if density is None else extended(density), line)


def _from_surface(rows: Rows, self_bound: bool = False) -> tuple[Rows, bool]:
    """Drop the rows before P turns positive, and tell whether the matter is self-bound."""
    positive = (rows.pressure > 0) & (rows.energy_density > 0)
    if rows.rest_mass_density is not None:
        positive &= rows.rest_mass_density > 0
    if positive.sum() < 2:
        raise StudyError("fewer than two rows have a positive pressure. Check --columns.")
    first = int(positive.argmax())
    kept = rows.take(slice(first, None))
    if not (first and rows.energy_density[first - 1] > 1e14 * G_PER_CM3):
        return kept, self_bound or looks_self_bound(kept.pressure[0], kept.energy_density[0])

    # P passes through 0 in dense matter. No power law gets there, so rows are laid along the
    # straight line to that surface, down to a pressure at which nothing of the star is left.
    pair = rows.take(slice(first - 1, first + 1))
    pressure = kept.pressure[0] * np.append(
        np.geomspace(1e-10, 1e-2, 9)[:-1], np.geomspace(1e-2, 1, 25)[:-1]
    )

    def extended(outer: Array, inner: Array) -> Array:
        return np.append(np.interp(pressure, pair.pressure, outer), inner)

    density = None
    if pair.rest_mass_density is not None and kept.rest_mass_density is not None:
        density = extended(pair.rest_mass_density, kept.rest_mass_density)
    energy = extended(pair.energy_density, kept.energy_density)
    line = np.append(np.full(pressure.size, pair.line[0]), kept.line)
    return Rows(np.append(pressure, kept.pressure), energy, density, line), True


def refuse_if_corrupt(columns: dict[str, Array], line: Array) -> None:
    """Refuse a table at the first row in which a column falls far below an earlier one."""
    values = np.column_stack(list(columns.values()))
    highest = np.fmax.accumulate(values, axis=0)
    broken = np.argwhere((values < _DEEPEST_DROP * highest) & (highest > 0))
    if broken.size:
        at, column = broken[0]
        raise StudyError(
            f"the table is corrupt at line {line[at]}: {list(columns)[column]} falls to "
            f"{values[at, column] / highest[at, column]:.2g} of its value at line "
            f"{line[np.nanargmax(values[:at, column])]}. Mend or remove the wrong row; rows must "
            "be in order of density."
        )


def _never_falling(rows: Rows, notes: list[str]) -> Rows:
    columns = {"the pressure": rows.pressure, "the energy density": rows.energy_density}
    if rows.rest_mass_density is not None:
        columns["the rest-mass density"] = rows.rest_mass_density
    refuse_if_corrupt(columns, rows.line)
    held = []
    for what, values in columns.items():
        held.append(np.maximum.accumulate(values))
        if (dropped := values < held[-1]).any():
            notes.append(
                f"{what} drops at {_lines(rows.line[dropped])}, by up to "
                f"{100 * (1 - values / held[-1]).max():.2g}%. It is held at its running maximum."
            )
    return Rows(held[0], held[1], held[2] if len(held) > 2 else None, rows.line)


def _check_first_law(rows: Rows, notes: list[str]) -> None:
    dense = rows.take(rows.energy_density > 1e13 * G_PER_CM3)
    if dense.rest_mass_density is None or len(dense.line) < 2:
        return
    excess = dense.rest_mass_density / first_law_density(dense.pressure, dense.energy_density)
    excess = np.abs(excess / excess[0] - 1)
    if excess.max() > _FIRST_LAW_TOLERANCE:
        at = (excess > _FIRST_LAW_TOLERANCE).argmax()
        notes.append(
            f"the table breaks the first law from line {dense.line[at]} (ε = "
            f"{_cgs(dense.energy_density[at])}): ρ is up to {excess.max():.0%} off what P and ε "
            "imply. Stars follow from P and ε alone, but fiducial densities use the table's ρ."
        )


def _join(crust: Table, rows: Rows) -> Rows:
    """Put the crust under the rows, bridged by one power law.

    The bridge starts at the densest row of the crust from which it is neither stiffer than both
    of its neighbours nor under half as stiff as either.
    """
    density, pressure, energy = (values[0] for values in crust.segments.edges)
    under = (pressure < rows.pressure[0]) & (energy < rows.energy_density[0])
    if rows.rest_mass_density is not None:
        under &= density < rows.rest_mass_density[0]
    count = int(under.sum())
    if count < 2 or crust.self_bound:
        raise StudyError(f"{crust.name} has no crust below this table. Try --crust SLy.")

    def index(low_p: Array, low_e: Array, high_p: Array, high_e: Array) -> Array:
        return np.log(high_p / low_p) / (np.log(high_e / low_e) + 1e-12)

    p, e, core_p, core_e = pressure[:count], energy[:count], rows.pressure, rows.energy_density
    next_row = int((core_p > core_p[0] * 1.05).argmax())
    above = index(core_p[0], core_e[0], core_p[next_row], core_e[next_row])
    beneath, bridge = index(p[:-1], e[:-1], p[1:], e[1:]), index(p[1:], e[1:], core_p[0], core_e[0])
    misfit = np.maximum(
        bridge / np.maximum(beneath, above), np.minimum(beneath, above) / 2 / bridge
    )
    last = count - int(np.maximum(misfit, 1)[::-1].argmin())
    given = rows.rest_mass_density
    return Rows(
        np.append(p[:last], core_p),
        np.append(e[:last], core_e),
        None if given is None else np.append(density[:last], given),
        np.append(np.zeros(last, int), rows.line),
    )


def _with_causality(table: Table, rows: Rows) -> Table:
    # Judged from row to row: what the power laws do in between is ours, not the table's.
    rise = np.diff(rows.pressure)
    fast = (rise > np.diff(rows.energy_density) * (1 + 1e-6)) & (
        rows.pressure[1:] > 1e32 * DYN_PER_CM2
    )
    if not fast.any():
        return table
    at = int(fast.argmax())
    density = float(table.segments.rest_mass_density[0, at])
    note = (
        f"the table turns acausal (c_s > c) from line {rows.line[at]}, "
        f"at {density / SATURATION:.2f} ρ_sat."
    )
    return replace(table, notes=(*table.notes, note), acausal_from=density)

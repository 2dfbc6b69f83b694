"""From the rows of a table to matter that can be solved, with what had to be done on the way."""

from dataclasses import dataclass, field, replace

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos import _crust
from study.eos._rows import Rows, in_cgs, name_lines
from study.eos._segments import Segments, State, first_law_density
from study.eos._self_bound import from_surface
from study.eos._units import DYN_PER_CM2, G_PER_CM3, SATURATION

__all__ = ["Rows", "Table", "as_segments", "build", "build_crust", "refuse_if_corrupt"]

# In published tables P or ε falls by up to 40% between rows. Far more than that is damage.
_DEEPEST_DROP = 0.3
_OUTER_CRUST_BELOW = 3e13 * G_PER_CM3  # from there, one power law could not bridge to a core
_MOST_ANCHORS = 3  # rows beneath a gap that only start a table near 0; more are its own crust
_FIRST_LAW_TOLERANCE = 0.02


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


def build(name: str, rows: Rows, crust: Table | None, self_bound: bool = False) -> Table:
    """Check and mend the rows, and give them `crust` if they need one."""
    notes: list[str] = []
    rows, self_bound = from_surface(rows, notes, self_bound)
    rows = _never_falling(rows, notes)
    if rows.pressure[-1] <= rows.pressure[0] * 1.1:
        raise StudyError("the pressure hardly rises through the table. Check --columns.")
    if rows.energy_density[-1] < SATURATION and rows.pressure[-1] < 2e33 * DYN_PER_CM2:
        raise StudyError(
            f"the table ends at ε = {in_cgs(rows.energy_density[-1])}, before any neutron star: "
            "it is a crust alone. Give a table that reaches the core, and this one as --crust."
        )
    _check_first_law(rows, notes)
    if self_bound:
        notes.append(
            f"self-bound matter: the surface is at ε = {in_cgs(rows.energy_density[0])}, "
            "and no crust is joined."
        )
    else:
        rows = _with_crust(rows, crust, notes)
    table = Table(name, as_segments(rows), "", tuple(notes), self_bound)
    return _with_causality(table, rows)


def _with_crust(rows: Rows, crust: Table | None, notes: list[str]) -> Rows:
    """Join `crust` to rows that start above a crust's densities, or step over them."""
    energy, (first, missing) = rows.energy_density, _crust.skipped_until(rows)
    low, high = in_cgs(energy[first - 1]), in_cgs(energy[first])
    step = f"from ε = {low} to {high} at line {rows.line[first]}"
    if first > _MOST_ANCHORS or (first and rows.finished):
        notes.append(
            f"its crust has a gap, {step}, which one power law bridges. A real crust there would "
            f"change the radius at 1.4 M☉ by about {missing / 1e3:+.2f} km. To have one joined, "
            "remove the rows below the gap."
        )
        return rows
    if first:
        lack = f"no crust: the table steps over it, {step}."
    elif energy[0] > _crust.NO_CRUST_ABOVE:
        lack = f"no crust: the table starts at ε = {in_cgs(energy[0])}."
    else:
        return rows
    if crust is None:
        notes.append(
            f"{lack} None is joined, so radii and Λ come out {'wrong' if first else 'too small'}."
        )
        return rows
    if energy[first] > 1.5 * SATURATION:
        notes.append(
            f"the outer core is missing too, so much of each star is made of {crust.name}. "
            "If the matter is self-bound, give --self-bound."
        )
    joined = _crust.join(crust.segments, rows.take(slice(first, None)))
    if joined is None or crust.self_bound:
        raise StudyError(f"{crust.name} has no crust below this table. Try --crust SLy.")
    bare = "" if first else ", and --self-bound says that it has none"
    notes.append(f"{lack} Joined the crust of {crust.name}; --crust picks another or none{bare}.")
    return joined


def as_segments(rows: Rows) -> Segments:
    density = rows.rest_mass_density
    if density is None:
        density = first_law_density(rows.pressure, rows.energy_density)
    return Segments.from_table(State(density, rows.pressure, rows.energy_density))


def build_crust(name: str, rows: Rows, inner: Table) -> Table:
    """Return a table that is to serve only as a crust. An outer crust goes on with `inner`'s."""
    segments = as_segments(_never_falling(from_surface(rows, [])[0], []))
    if segments.energy_density[0, -1] > _OUTER_CRUST_BELOW:
        return Table(name, segments)
    own, rest = (np.array(one.edges)[:, 0] for one in (segments, inner.segments))
    edges = np.hstack([own, rest[:, (rest > 1.01 * own[:, -1:]).all(axis=0)]])
    whole = Segments.from_table(State(*edges))
    return Table(f"{name}, and of {inner.name} above {in_cgs(own[2, -1])}, where it ends", whole)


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
                f"{what} drops at {name_lines(rows.line[dropped])}, by up to "
                f"{100 * (1 - values / held[-1]).max():.2g}%. It is held at its running maximum."
            )
    return Rows(held[0], held[1], held[2] if len(held) > 2 else None, rows.line, rows.finished)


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
            f"{in_cgs(dense.energy_density[at])}): ρ is up to {excess.max():.0%} off what P and ε "
            "imply. Stars follow from P and ε alone, but fiducial densities use the table's ρ."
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

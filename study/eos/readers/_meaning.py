"""Which column is what, and in which units: every reading is tried, and physics decides."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._table import looks_self_bound, refuse_if_corrupt
from study.eos._units import G_PER_CM3, SATURATION
from study.eos.readers._vocabulary import (
    ENERGY,
    MASS,
    NUMBER,
    NUMBER_UNITS,
    PRESSURE,
    SYMBOLS,
    SYSTEMS,
    UNITS,
    Label,
)

_FLAGS = "Say what the columns are with --columns and --units, such as --columns n,energy,pressure"
_MOST_UNNAMED = 12
# (ε, least and most P/ε): all published EoS pass through these gates, with room to spare.
_GATES = ((SATURATION, 0.002, 0.15), (1e15 * G_PER_CM3, 0.015, 1.5))


class Column(NamedTuple):
    """One way to read one column."""

    place: int
    role: str
    unit: str
    scale: float
    logarithm: float

    def convert(self, values: Array) -> Array:
        raw = values[:, self.place]
        with np.errstate(over="ignore"):
            plain = self.logarithm**raw if self.logarithm else raw
            return plain * self.scale * (UNITS | NUMBER_UNITS)[self.unit]

    def __str__(self) -> str:
        log = {0: "", 10: "log10 "}.get(int(self.logarithm), "ln ")
        scale = "" if self.scale == 1 else f"{self.scale:g} "
        return f"column {self.place + 1} = {log}{SYMBOLS[self.role]} [{scale}{self.unit}]"


class Reading(NamedTuple):
    pressure: Column
    energy: Column | None
    density: Column | None

    @property
    def columns(self) -> list[Column]:
        return sorted(column for column in self if column)

    def __str__(self) -> str:
        return ", ".join(map(str, self.columns))


def is_falling(values: Array) -> bool:
    """Tell whether the rows run from the centre outwards. The widest-ranging columns decide."""
    size = np.abs(values)
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num(np.diff(values, axis=0) / (size[1:] + size[:-1]))
    counts = (np.abs(np.diff(values, axis=0)) == 1).all(axis=0)  # a row number says nothing
    return bool(change[:, ~counts].sum() < 0)


def _choices(label: Label, place: int, role: str, usual: list[str], log: float) -> list[Column]:
    """Return the readings of a column in a role: in the unit that it states, or else in `usual`."""
    if label.roles is not None and role not in label.roles:
        return []
    unit = label.unit or ""
    allowed = NUMBER_UNITS if role == NUMBER else UNITS
    if unit in allowed:
        usual = [unit]
    elif unit in SYSTEMS:
        usual = [u for u in usual if role == NUMBER or any(u in pair for pair in SYSTEMS[unit])]
    elif unit and not (role == NUMBER and label.blanket):
        return []
    return [Column(place, role, u, label.scale, label.logarithm or log) for u in usual]


def _possible(pressure: Array, energy: Array) -> bool:
    """Tell whether two columns, in km⁻², could be cold matter that makes a star."""
    sound = (pressure > 0) & (energy > 0)
    if sound.sum() < 2 or not np.isfinite([pressure, energy]).all():
        return False
    share, density = pressure[sound] / energy[sound], energy[sound] / G_PER_CM3
    dense_enough = density[0] < 3e15 and 3e13 < density[-1] < 1e19
    return bool(dense_enough and share[0] < 0.3 and share[-1] > 1e-3 and share.max() < 1e3)


def _typical(pressure: Array, energy: Array) -> bool:
    """Tell whether matter is anything like a neutron star's or a quark star's."""
    sound = (pressure > 0) & (energy > 0)
    p, e = pressure[sound], energy[sound]
    if p[-1] > 3 * e[-1] or e[-1] < SATURATION:
        return False
    if looks_self_bound(max(pressure[energy > 0][0], 0), energy[energy > 0][0]):
        return True
    gates = [gate for gate in _GATES if e[0] <= gate[0] <= e[-1]]
    shares = [np.exp(np.interp(np.log(gate[0]), np.log(e), np.log(p / e))) for gate in gates]
    return bool(gates) and all(g[1] < share < g[2] for g, share in zip(gates, shares, strict=True))


def _is_rest_mass(density: Array, energy: Array, named: bool) -> bool:
    """Tell whether ρ is close to ε at first, and falls behind it as the first law wants."""
    sound = (density > 0) & (energy > 0) & np.isfinite(density)
    if sound.sum() < 2:
        return False
    share = density[sound] / energy[sound]
    first = np.sort(share[: max(3, len(share) // 10)])[1]
    return bool(0.75 < first < 1.25 and share[-1] > 0.01 and (named or share[-1] < first))


def _readings(values: Array, labels: list[Label], places: list[int]) -> Iterator[Reading]:
    """Yield the readings that physics allows, with a density column wherever one fits."""
    pairs = [pair for system in SYSTEMS.values() for pair in system]
    stated = any(label.logarithm for label in labels)
    for (p, e), (p_unit, e_unit), log in product(permutations(places, 2), pairs, (0, 10)):
        if log and (stated or np.abs(values[:, [p, e]]).max() > 60):
            continue
        for pressure in _choices(labels[p], p, PRESSURE, [p_unit], log):
            if labels[e].roles is not None and ENERGY not in (labels[e].roles or ()):
                if not any(
                    ENERGY in (label.roles or (ENERGY,)) for label in labels if label.roles != ()
                ):
                    for column in _densities(labels[e], e, e_unit, log):
                        if _possible(pressure.convert(values), column.convert(values)):
                            yield Reading(pressure, None, column)
                continue
            for energy in _choices(labels[e], e, ENERGY, [e_unit], log):
                if not _possible(pressure.convert(values), energy.convert(values)):
                    continue
                yield Reading(pressure, energy, None)
                for d in set(places) - {p, e}:
                    named = labels[e].roles == (ENERGY,) and bool(labels[d].roles)
                    for column in _densities(labels[d], d, energy.unit, log, "g/cm3", "kg/m3"):
                        if _is_rest_mass(column.convert(values), energy.convert(values), named):
                            yield Reading(pressure, energy, column)


def _densities(label: Label, place: int, unit: str, log: float, *more: str) -> list[Column]:
    masses = _choices(label, place, MASS, list(dict.fromkeys([unit, *more])), log)
    return masses + _choices(label, place, NUMBER, list(NUMBER_UNITS), log)


def decide(values: Array, line: Array, labels: list[Label]) -> Reading:
    """Return the one reading of rising rows that makes sense, or say why there is none."""
    places = _candidates(values, labels)
    # Gaps and drops are for the table's own checks to report. Here they are papered over.
    smooth = np.fmax.accumulate(values, axis=0)
    smooth = smooth[np.isfinite(smooth[:, places]).all(axis=1)]
    if len(smooth) > 400:
        smooth = smooth[np.unique(np.r_[:8, np.linspace(0, len(smooth) - 1, 400).astype(int)])]
    found = list(dict.fromkeys(_readings(smooth, labels, places))) if len(smooth) else []

    def matter(reading: Reading) -> tuple[Array, Array]:
        dense = reading.energy or reading.density
        assert dense is not None
        return reading.pressure.convert(smooth), dense.convert(smooth)

    full = [r for r in found if r.energy and r.density]
    named = [r for r in found if r.energy and labels[r.energy.place].roles == (ENERGY,)]
    if places and not full and not named:
        refuse_if_corrupt({f"column {p + 1}": values[:, p] for p in sorted(places)}, line)
    for preferred in (lambda r: r in named, lambda r: r in full, lambda r: _typical(*matter(r))):
        found = [reading for reading in found if preferred(reading)] or found
    if not found:
        _refuse_unknown_unit(labels)
        raise StudyError(
            "no reading of its columns gives cold dense matter, with P rising, P ≪ ε at low "
            f"density, and nuclear densities reached. {_FLAGS} --units fm-3,MeV/fm3,MeV/fm3."
        )
    best = found[0]
    for other in found[1:]:
        if not np.allclose(matter(best), matter(other), rtol=1e-3, atol=0):
            raise StudyError(f"it can be read as {best}, or as {other}. {_FLAGS} --units cgs.")
    if best.energy and not best.density and len(labels[best.energy.place].roles or "e") > 1:
        raise StudyError(
            f"column {best.energy.place + 1} may be the rest-mass density or the energy density. "
            f"Say which, with --columns {_flag(best, 'rho')} or --columns {_flag(best, 'energy')}."
        )
    return best


def _flag(reading: Reading, density: str) -> str:
    names = {c.place: "pressure" if c.role == PRESSURE else density for c in reading.columns}
    return ",".join(names.get(place, "skip") for place in range(max(names) + 1))


def _candidates(values: Array, labels: list[Label]) -> list[int]:
    """Return the columns that are named as ours, or else mostly numbers that mostly rise."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(values, axis=0)
    rises = (steps >= 0).mean(axis=0) >= 0.5
    rises &= ~(steps == 1).all(axis=0) | (values[0] > 2)  # but not the row number
    named = [place for place, label in enumerate(labels) if label.roles]
    unnamed = [place for place, label in enumerate(labels) if label.roles is None and rises[place]]
    if len(named) > _MOST_UNNAMED or (len(unnamed) > _MOST_UNNAMED and len(named) < 2):
        raise StudyError(f"it has too many columns to tell apart. {_FLAGS}.")
    return named + unnamed[:_MOST_UNNAMED]


def _refuse_unknown_unit(labels: list[Label]) -> None:
    for place, label in enumerate(labels):
        if label.roles and label.unit and label.unit not in UNITS | NUMBER_UNITS | SYSTEMS:
            raise StudyError(
                f"the unit {label.unit!r} of column {place + 1} is not known. Give each column's "
                f"with --units, from {', '.join(UNITS | NUMBER_UNITS)}."
            )

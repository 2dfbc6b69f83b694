"""Every reading that a table's labels allow, and what physics has to say of each."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._plausible import impossible
from study.eos._segments import first_law_density
from study.eos._units import G_PER_CM3
from study.eos.readers._reading import Column, Matter, Reading
from study.eos.readers._vocabulary import (
    CHEMICAL,
    ENERGY,
    MASS,
    NUMBER,
    PRESSURE,
    SPECIFIC,
    SYSTEMS,
    UNITS_OF,
    Label,
)

_MOST_UNNAMED = 12
_PAIRS = [pair for system in SYSTEMS.values() for pair in system]
_USUAL = {
    NUMBER: ["fm-3", "cm-3", "m-3"],
    CHEMICAL: ["MeV", "GeV"],
    SPECIFIC: ["c2", "MeV", "erg/g", "J/kg"],
}
# How far ρ may be from the first law, in ln ρ, if a column of the reading is guessed. Published
# tables break the law by up to the first. The second is for μ and a specific energy.
_LOOSE, EXACT = 0.2, 0.02


class Candidate(NamedTuple):
    reading: Reading
    matter: Matter
    fault: str  # the check that it fails, or ""
    lawless: float = np.inf  # how far it is from the first law, if it can be held against that


class Search:
    """The readings of rising rows. What is labelled is taken as labelled."""

    def __init__(self, values: Array, labels: list[Label], crust: bool) -> None:
        self._labels, self._crust = labels, crust
        self.places = _worth_trying(values, labels)
        # Gaps and drops are for the table's own checks to report. Here they are papered over.
        values = values[np.isfinite(values[:, self.places]).all(axis=1)]
        if len(values) > 400:
            values = values[np.unique(np.r_[:8, np.linspace(0, len(values) - 1, 400).astype(int)])]
        self._raw, self._values = values, np.fmax.accumulate(values, axis=0)
        self._largest = np.abs(self._values).max(axis=0, initial=0)
        self._known_choices = cache(self._choices)
        self._tops: dict[Column, float] = {}
        self._judgements: dict[Reading, Candidate] = {}

    def named(self, *roles: str) -> list[int]:
        """Return the columns whose names allow only these roles."""
        return [p for p in self.places if set(self._labels[p].roles or ["?"]) <= set(roles)]

    def _choices(self, place: int, role: str, usual: tuple[str, ...], log: float) -> list[Column]:
        """Return a column's readings in a role: in the unit that it states, or else in `usual`."""
        label = self._labels[place]
        if label.roles is not None and role not in label.roles:
            return []
        if log and self._largest[place] > 60:
            return []
        said = [(one.unit, one.scale) for one in label.remarked if one.role == role]
        return [
            Column(place, role, unit, scale, label.logarithm or log, label.baryon_mass)
            for stated, scale in said or [(label.unit or "", label.scale)]
            for unit in _units(label, role, stated, list(usual))
        ]

    def _columns(
        self, places: list[int], roles: tuple[str, ...], usual: list[str], log: float
    ) -> list[Column]:
        return [
            c
            for p, r in product(places, roles)
            for c in self._known_choices(p, r, tuple(usual), log)
        ]

    def _judged(self, reading: Reading) -> Candidate:
        if reading not in self._judgements:
            self._judgements[reading] = self._judge(reading)
        return self._judgements[reading]

    def _judge(self, reading: Reading) -> Candidate:
        matter = reading.matter(self._values)
        if reading.energy and reading.energy.role != ENERGY:  # which may fall at first
            held = self._values.copy()
            held[:, reading.energy.place] = self._raw[:, reading.energy.place]
            matter = reading.matter(held)
        fault = impossible(matter.pressure, matter.energy, self._crust)
        if fault or not (reading.energy and reading.density):
            return Candidate(reading, matter, fault)
        lawless, rise = _against_first_law(matter)
        sure = all(self._labels[column.place].roles for column in reading.columns)
        if reading.energy.role == ENERGY:
            limit = np.inf if sure else _LOOSE
            said = MASS not in (self._labels[reading.energy.place].roles or [MASS])
            lawful = lawless < limit and (rise > 1e-3 or (said and sure) or self._crust)
        else:
            said = self._labels[reading.energy.place].roles == (reading.energy.role,)
            strict = EXACT if self._labels[reading.density.place].roles else EXACT / 5
            lawful = lawless < (_LOOSE if sure and said else min(strict, rise / 10))
        if not lawful:
            fault = (
                f"column {reading.density.place + 1} is not the density that the first law gives"
            )
        return Candidate(reading, matter, fault, lawless)

    def candidates(self) -> list[Candidate]:
        """Return the readings with a column of ε and, unless one of them is exact, the others."""
        if len(self._values) < 2:
            return []
        found = [self._judged(reading) for reading in dict.fromkeys(self._readings(direct=True))]
        lawful = (one for one in found if not one.fault and one.lawless <= EXACT / 4)
        if any(one.reading.density and one.reading.density.unit != "n_sat" for one in lawful):
            return found
        return found + [self._judged(one) for one in dict.fromkeys(self._readings(direct=False))]

    def _readings(self, direct: bool) -> Iterator[Reading]:
        may_be_logs = np.count_nonzero(self._largest[self.places] <= 60) > 1
        logs = (0, 10) if may_be_logs and not any(one.logarithm for one in self._labels) else (0,)
        pressures = self.named(PRESSURE) or self.places
        stated = [
            p for p in self.named(ENERGY, SPECIFIC) if ENERGY in (self._labels[p].roles or ())
        ]
        energies = stated or self.places
        densities = self.named(MASS, NUMBER)
        if not densities and stated:
            densities = self.named(MASS, NUMBER, ENERGY)
            densities = [place for place in densities if place not in stated]
        for (p_unit, e_unit), log in product(_PAIRS, logs):
            pressure_columns = self._columns(pressures, (PRESSURE,), [p_unit], log)
            pairs = [
                (pressure, energy)
                for energy in (self._columns(energies, (ENERGY,), [e_unit], log) if direct else [])
                for pressure in pressure_columns
                if energy.place != pressure.place and self._may_pair(pressure, energy)
            ]
            if direct and not pairs:
                continue
            masses = list(dict.fromkeys([e_unit, "g/cm3", "kg/m3"]))
            dense = self._columns(densities or self.places, (MASS, NUMBER), masses, log)
            dense = [column for column in dense if self._is_dense(column)]
            for pressure, energy in sorted(pairs, key=lambda pair: pressures.index(pair[0].place)):
                others = [column for column in dense if column.place != pressure.place]
                yield from self._with_energy(pressure, energy, others, bool(densities))
            for pressure, density in product([] if direct else pressure_columns, dense):
                suits = density.role == NUMBER or density.unit == e_unit
                label = self._labels[density.place]
                if density.place != pressure.place and (suits or label.unit or label.remarked):
                    yield from self._without_energy(pressure, density, energies, bool(stated))

    def _top(self, column: Column) -> float:
        if column not in self._tops:
            self._tops[column] = float(column.convert(self._values[-1]))
        return self._tops[column]

    def _may_pair(self, pressure: Column, energy: Column) -> bool:
        """Spare the work on nameless columns whose last row rules them out."""
        if self._labels[pressure.place].roles and self._labels[energy.place].roles:
            return True
        p, e = self._top(pressure), self._top(energy)
        return 1e8 < e / G_PER_CM3 < 1e21 and 1e-4 * e < p < 1e3 * e

    def _is_dense(self, column: Column) -> bool:
        """Tell whether a column could be a density at all. One that is named gets the benefit."""
        top = self._top(column) / G_PER_CM3
        return bool(self._labels[column.place].roles) or (1e8 if self._crust else 3e13) < top < 1e21

    def _with_energy(
        self, pressure: Column, energy: Column, densities: list[Column], needed: bool
    ) -> Iterator[Reading]:
        bare = Reading(pressure, energy, None)
        if not needed:
            yield bare
        if not needed:  # ε/ρ lies near 1, or some times above
            densities = [
                d for d in densities if 0.5 * self._top(d) < self._top(energy) < 1e3 * self._top(d)
            ]
        if needed or not self._judged(bare).fault:
            yield from (bare._replace(density=d) for d in densities if d.place != energy.place)

    def _without_energy(
        self, pressure: Column, density: Column, places: list[int], stated: bool
    ) -> Iterator[Reading]:
        bare = Reading(pressure, None, density)
        named = bool(self._labels[density.place].roles)
        if not stated and named and density.unit != "n_sat":
            yield bare
        if not self._may_pair(pressure, density):
            return
        free = [place for place in places if place not in (pressure.place, density.place)]
        columns = [
            column
            for column in self._columns(free, (SPECIFIC, CHEMICAL), [], 0)
            if self._labels[column.place].roles or -1 < self._top(column) < 1e3
        ]
        if columns and not impossible(
            pressure.convert(self._values), density.convert(self._values), self._crust
        ):
            for column in columns:
                # Since dP = c_s² dε has the form of dP = n dμ, a nameless μ must show its rest
                # mass.
                shown = column.role == SPECIFIC or column.convert(self._values[:1])[0] > 0.5
                if named or self._labels[column.place].roles or (shown and not density.logarithm):
                    yield bare._replace(energy=column)


def _units(label: Label, role: str, stated: str, usual: list[str]) -> list[str]:
    """Return the units that a column may have in a role, given the one that is stated, or ""."""
    if stated in UNITS_OF[role]:
        return [stated]
    if role in _USUAL and (label.blanket or stated in SYSTEMS or not stated):
        return _USUAL[role] + (["n_sat"] if role == NUMBER and label.roles else [])
    if stated in SYSTEMS:
        return [unit for unit in usual if any(unit in pair for pair in SYSTEMS[stated])]
    return [] if stated else usual


def _against_first_law(matter: Matter) -> tuple[float, float]:
    """Return how far ln ρ strays from the first law, and how far ln(ε/ρ) rises."""
    pressure, energy, density = matter
    assert density is not None
    sound = (pressure > 0) & (energy > 0) & (density > 0) & np.isfinite(density)
    if sound.sum() < 2:
        return np.inf, 0.0
    pressure, energy, density = (
        pressure[sound],
        np.maximum.accumulate(energy[sound]),
        density[sound],
    )
    share = energy / density
    first = np.sort(share[: max(3, len(share) // 10)])[1]
    # Matter starts with ε close to ρ, unless the table starts deep in the core.
    if not 0.8 < first < 1.33 + 2 * pressure[0] / energy[0]:
        return np.inf, 0.0
    excess = np.log(density / first_law_density(pressure, energy))
    core = energy >= min(1e13 * G_PER_CM3, energy[len(energy) // 2])
    return float(np.ptp(excess[core])), float(np.log(share[-1] / first))


def _worth_trying(values: Array, labels: list[Label]) -> list[int]:
    """Return the columns that are named as ours, or else mostly numbers that mostly rise."""
    steps = np.diff(values, axis=0)
    rises = ((steps >= 0).mean(axis=0) >= 0.5) & (steps > 0).any(axis=0)
    rises &= ~(steps == 1).all(axis=0) | (values[0] > 2)  # but not the row number
    filled = np.isfinite(values).mean(axis=0) > 0.5
    named = [place for place, label in enumerate(labels) if label.roles and filled[place]]
    unnamed = [place for place, label in enumerate(labels) if label.roles is None and rises[place]]
    if len(named) > _MOST_UNNAMED or (len(unnamed) > _MOST_UNNAMED and len(named) < 2):
        raise StudyError("it has too many columns to tell apart. Name them with --columns.")
    return named + unnamed[:_MOST_UNNAMED]

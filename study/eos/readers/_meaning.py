"""The one reading of a table, or why there is none.

What a header or a flag says is binding. Physics chooses only among the readings that agree with
it: by the first law, then by the crust, then by how like a neutron star's the matter is.
"""

from collections.abc import Callable

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos import _plausible
from study.eos._table import refuse_if_corrupt
from study.eos.readers import _refusals
from study.eos.readers._candidates import EXACT, Candidate, Search
from study.eos.readers._reading import Reading
from study.eos.readers._vocabulary import (
    ALL_UNITS,
    CHEMICAL,
    ENERGY,
    MASS,
    PRESSURE,
    SPECIFIC,
    SYMBOLS,
    SYSTEMS,
    UNITS_OF,
    Label,
)

_FLAGS = "Say what the columns are, like --columns n,energy,pressure --units fm-3,MeV/fm3,MeV/fm3."
_REAL_CRUST, _CLEARLY = 0.17, 0.06  # misfits in ln P: of any published crust; of a wrong unit
_RARER = ("cm-2", "Msun-2", "GeV/fm3", "MeV4")


def decide(
    values: Array, line: Array, labels: list[Label], crust: bool, usable: Callable[[Reading], bool]
) -> tuple[Reading, list[str]]:
    """Return the reading of rising rows, with any warnings. `usable` tells if one gives an EoS."""
    _refusals.refuse_named(values, labels)
    _refuse_labels(values, labels)
    search = Search(values, labels, crust)
    tried = search.candidates()
    found = [one for one in tried if not one.fault]
    guessed = not search.named(PRESSURE)
    if not any(one.lawless < np.inf for one in found):
        if guessed and not any(_crust_misfit(one) < np.inf for one in found):
            _refusals.refuse_unnamed_stars(values)
        if search.places and (guessed or not found):
            columns = {f"column {place + 1}": values[:, place] for place in sorted(search.places)}
            if rising := {k: v for k, v in columns.items() if _mostly_rises(v)}:
                refuse_if_corrupt(rising, line)
    if not found:
        raise _no_reading(tried, labels)

    possible = list(found)
    found, rarer = _by_physics(found, labels)
    found = _distinct(found + _rivals(found[0], possible, labels))
    if len(found) > 1:
        found = [one for one in found[:12] if usable(one.reading)] or found[:1]
    if len(found) > 1:
        raise _several(found)
    notes = [
        f"it has no crust to settle its unit, so {found[0].reading.pressure.unit} is taken. If it "
        "is "
        f"in {one.reading.pressure.unit}, give {one.reading.flags}."
        for one in _distinct(rarer)[:2]
        if usable(one.reading)
    ]
    return found[0].reading, notes


def _mostly_rises(column: Array) -> bool:
    return bool((np.diff(column) >= 0).mean() > 0.8)


def _crust_misfit(one: Candidate) -> float:
    return _plausible.crust_misfit(one.matter.pressure, one.matter.energy)


def _rivals(best: Candidate, possible: list[Candidate], labels: list[Label]) -> list[Candidate]:
    """Return the best reading of each other EoS that stands in further columns of the table."""
    taken, rivals = best.reading.pressure, []
    free = {one.reading.pressure.place for one in possible} - {
        c.place for c in best.reading.columns
    }
    for place in sorted(free):
        alike = [
            one
            for one in possible
            if one.reading.pressure == taken._replace(place=place)
            and _plausible.is_typical(*one.matter[:2])
            and (
                (labels[place].roles and labels[place].name == labels[taken.place].name)
                or (not labels[place].roles and _crust_misfit(one) < _REAL_CRUST)
            )
        ]
        if alike:
            rivals.append(_by_physics(alike, labels)[0][0])
    return rivals


def _by_physics(
    found: list[Candidate], labels: list[Label]
) -> tuple[list[Candidate], list[Candidate]]:
    """Return the readings that physics leaves, and those set aside only for a rarer unit."""

    def prefer(wanted: Callable[[Candidate], object]) -> None:
        if len(found) > 1:
            found[:] = [one for one in found if wanted(one)] or found

    def energy_role(one: Candidate) -> str:
        return one.reading.energy.role if one.reading.energy else ""

    if len(found) == 1:
        return found, []
    prefer(lambda one: one.reading.energy and one.reading.density)
    prefer(lambda one: not (one.reading.density and one.reading.density.unit == "n_sat"))
    prefer(lambda one: one.reading.energy and labels[one.reading.energy.place].roles == (ENERGY,))
    best = min(one.lawless for one in found)
    prefer(lambda one: one.lawless <= max(3 * best, best + EXACT / 4))
    prefer(lambda one: energy_role(one) == ENERGY and one.reading.density)
    prefer(lambda one: energy_role(one) == SPECIFIC)
    prefer(lambda one: energy_role(one) == CHEMICAL)
    if len(found) > 1 and (closest := min(map(_crust_misfit, found))) < _REAL_CRUST:
        prefer(lambda one: _crust_misfit(one) < closest + _CLEARLY)
    in_km = [one for one in found if one.reading.pressure.unit == "km-2"]
    prefer(lambda one: _plausible.is_typical(*one.matter[:2]))
    prefer(lambda one: _plausible.is_nucleonic(*one.matter[:2]))

    rarer = [one for one in found if one.reading.pressure.unit in _RARER]
    if rarer and all(one.reading.pressure.unit == "Msun-2" for one in found):
        return (in_km, rarer) if in_km else (found, [])
    label = labels[found[0].reading.pressure.place]
    system = label.unit in SYSTEMS or any(one.unit in SYSTEMS for one in label.remarked)
    if len(rarer) < len(found) and (
        system or all(o.reading.pressure.unit[-2:] == "-2" for o in found)
    ):
        return [one for one in found if one.reading.pressure.unit not in _RARER], rarer
    return found, []


def _distinct(found: list[Candidate]) -> list[Candidate]:
    """Return one of each set of readings that give the same matter."""
    kept: list[Candidate] = []
    for one in sorted(found, key=lambda one: round(min(one.lawless, 1), 3)):
        if not any(np.allclose(one.matter[:2], o.matter[:2], rtol=1e-3, atol=0) for o in kept):
            kept.append(one)
    return kept


def _several(found: list[Candidate]) -> StudyError:
    first, second = (one.reading for one in found[:2])
    place = first.pressure.place
    two_columns = {column.place for column in first.columns + second.columns} == {0, 1}
    if len(found) == 2 and two_columns and bool(first.energy) != bool(second.energy):
        rho, energy = (
            f"{name},pressure" if place else f"pressure,{name}" for name in (MASS, ENERGY)
        )
        return StudyError(
            f"column {2 - place} may be the rest-mass density or the energy density. Say which, "
            f"with --columns {rho} or --columns {energy}."
        )
    ways = "; or as ".join(f"{one.reading} ({one.reading.flags})" for one in found[:4])
    return StudyError(f"it can be read as {ways}. Say which, with those flags.")


def _refuse_labels(values: Array, labels: list[Label]) -> None:
    """Refuse labels that leave nothing to read."""
    for place, label in enumerate(labels):
        if not label.roles or label.roles[0] not in (PRESSURE, ENERGY):
            continue
        what, column = f"column {place + 1}, {SYMBOLS[label.roles[0]]},", values[:, place]
        twice = sum(other.roles == label.roles for other in labels) > 1
        if not (twice or np.nan_to_num(column).any()):
            raise StudyError(f"{what} is empty, or all zero. Fill it in.")
        if (
            label.unit
            and label.unit not in SYSTEMS
            and not any(label.unit in UNITS_OF[r] for r in label.roles)
        ):
            how = "does not suit" if label.unit in ALL_UNITS else "is not known, for"
            raise StudyError(
                f"the unit {label.unit!r} {how} {what.rstrip(',')}. Give each column's with "
                "--units, "
                f"from {', '.join(UNITS_OF[PRESSURE])}."
            )
    if not any(PRESSURE in (label.roles or ()) or label.roles is None for label in labels):
        raise StudyError(
            "the pressure is missing: every column is named as something else. Add it."
        )
    if not any(
        label.roles is None or set(label.roles) - {PRESSURE, CHEMICAL, SPECIFIC} for label in labels
    ):
        raise StudyError("the energy density is missing, and so are ρ and n. Add one of them.")


def _no_reading(tried: list[Candidate], labels: list[Label]) -> StudyError:
    """Name the check that fails, for the labelled reading that comes nearest to passing."""
    for place, label in enumerate(labels):
        if label.roles and label.unit and label.unit not in ALL_UNITS | SYSTEMS:
            return StudyError(
                f"the unit {label.unit!r} of column {place + 1} is not known. Give each column's "
                f"with --units, from {', '.join(ALL_UNITS)}."
            )
    said = [one for one in tried if all(labels[c.place].roles for c in one.reading.columns)]
    if any("nuclear densities" in one.fault and _crust_misfit(one) < _REAL_CRUST for one in said):
        return StudyError(
            "the table ends before any neutron star: it is a crust alone. Give a table that "
            "reaches "
            "the core, and this one as --crust."
        )
    remarks = dict.fromkeys(one for label in labels for one in label.remarked)
    if remarks:
        stated = ", ".join(f"{SYMBOLS[one.role]} in {one.unit}" for one in remarks)
        return StudyError(
            f"its comments give {stated}, and in those units no reading of its columns is cold "
            f"dense matter. Correct them, or overrule them with flags. {_FLAGS}"
        )
    if said:
        nearest = max(
            said,
            key=lambda one: (
                "first law" in one.fault,
                not one.reading.pressure.logarithm,
                bool(one.reading.energy),
            ),
        )
        unstated = not all(labels[c.place].unit in ALL_UNITS for c in nearest.reading.columns)
        return StudyError(
            f"it cannot be what its header or the flags say. As {nearest.reading}, {nearest.fault}."
            f"{' No other usual unit fits.' if unstated else ''} Correct them, with --columns and "
            "--units."
        )
    return StudyError(
        "no reading of its columns gives cold dense matter, with P rising, P ≪ ε at low density, "
        f"and nuclear densities reached. Is the pressure or the energy density missing? {_FLAGS}"
    )

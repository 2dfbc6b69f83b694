"""Which column holds what: by the key `columns`, by the header, or else by the numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from study._errors import StudyError, unknown
from study._types import Array
from study.inference.samples import _names
from study.inference.samples._flat import EQUAL_WEIGHTS, Columns
from study.inference.samples._smoothing import quantiles

# A name for each column; or, by role, the headings or the places from 1 of some.
Given = Sequence[str] | Mapping[str, Sequence[str | int]] | None

SAY = (
    'Say what they are, like columns = ["radius", "mass", "weight"], or for some of them '
    "columns = {mass = 3, radius = 4}."
)
_RANGES = {"mass": (0.3, 3.5), "radius": (5.0, 30.0)}  # of the bulk of the samples


class Column(NamedTuple):
    heading: str  # as the file has it, or "column 3"
    name: str  # which says its role, and perhaps a frame or a unit
    values: Array
    stated: bool = False  # by the key `columns`

    @property
    def role(self) -> str | None:
        return _names.role(self.name)


def in_range(role: str, values: Array, weights: Array) -> bool:
    """Tell whether most values could be a neutron star's mass or radius."""
    usable = np.isfinite(values) & (weights > 0)
    if not usable.any():
        return False
    low, high = quantiles(values[usable], weights[usable], [0.1, 0.9])
    return bool(_RANGES[role][0] < low <= high < _RANGES[role][1])


def sums_to_one(values: Array) -> bool:
    return bool(not (values < 0).any() and abs(np.nansum(values) - 1) < 0.01)


def _stated(table: Columns, given: Given) -> dict[int, str]:
    """Return the names that the key `columns` gives, by place."""
    width = table.values.shape[1]
    for name in given or ():
        if _names.role(name) is None:
            raise unknown("column", name, _names.ROLES)
    if not isinstance(given, Mapping):
        if given and len(given) not in (width, width - len(table.beside)):
            raise StudyError(
                f"columns lists {len(given)}, and the file has {width}. List each once, with "
                '"skip" for those that are not needed.'
            )
        return dict(enumerate(given or ()))
    names, headings = {}, table.every_heading
    for name, places in given.items():
        for place in places:
            if isinstance(place, str) and place not in headings:
                cure = "" if table.headings else "The file has no header: give its place, from 1."
                raise unknown("heading", place, table.headings, cure)
            index = headings.index(place) if isinstance(place, str) else place - 1
            if index >= width or index in names:
                raise StudyError(
                    f"columns names column {index + 1} twice, or past the {width} that the file "
                    "has. Name each once."
                )
            names[index] = name
    return names


def _is_tide(values: Array, compactness: Array) -> bool:
    """Tell whether values are the Λ of such stars, by the C–Λ fit of Maselli et al. 2013."""
    log = np.log(np.nanmedian(values))
    return bool(abs(0.371 - 0.0391 * log + 0.001056 * log**2 - np.nanmedian(compactness)) < 0.04)


def _weighs(values: Array, compactness: Array) -> bool:
    """Tell whether a column without a heading behaves as weights do, and as no parameter does."""
    from scipy import stats  # here, since it takes most of a second to import

    if (values < 0).any() or _is_tide(values, compactness):
        return False
    follows = abs(stats.spearmanr(values, compactness, nan_policy="omit")[0]) > 0.95
    # Weights come near 0, or are counts.
    counts = (values % 1 == 0).all() and values.min() <= 1
    return bool(not follows and (counts or np.nanmin(values) < 0.2 * np.nanmean(values)))


def _name_the_obvious(table: Columns, names: dict[int, str], notes: list[str]) -> None:
    """Name row numbers, dummies, weights that add up to 1, and MultiNest's likelihood."""
    columns = table.values.T
    if table.convention == EQUAL_WEIGHTS:
        names.setdefault(len(columns) - 1, "log_likelihood")
    for place, values in enumerate(columns):
        if (np.diff(values) == 1).all():
            names.setdefault(place, "skip")
        elif (values == values[0]).all() and place not in names:
            names[place] = "skip"
            notes.append(f"column {place + 1} is {values[0]:g} throughout, and is passed over.")
    shares = [at for at, values in enumerate(columns) if at not in names and sums_to_one(values)]
    if len(shares) == 1 and not _places(names, "weight", "log_weight"):
        names[shares[0]] = "weight"
    # MultiNest writes the weight, −2 ln L and the parameters, in order of rising likelihood.
    if shares == [0] and len(columns) > 3 and (np.diff(columns[1]) <= 0).mean() > 0.7:
        names.setdefault(1, "log_likelihood")


def _places(names: dict[int, str], *roles: str) -> list[int]:
    return [place for place, name in names.items() if _names.role(name) in roles]


def _by_size(table: Columns, names: dict[int, str], role: str) -> int:
    """Return the one column without a name whose values could be the mass, or the radius."""
    columns = table.values.T
    # A nested sampler's first rows lie far out, but have next to no weight.
    weights = [columns[place] for place in _places(names, "weight")]
    weights = weights or [values for values in columns if np.nanmin(values) == 0 < values.max()]
    heeded = np.nan_to_num(weights[0]) if weights else np.ones(len(table.values))
    places = [
        place
        for place, values in enumerate(columns * _names.unit(role, "", table.comments))
        if place not in names and in_range(role, values, heeded) and (values % 1).any()
    ]
    if len(places) != 1:
        raise StudyError(
            f"it has no header that is known, and {len(places)} columns could be the {role}. {SAY}"
        )
    return places[0]


def _guess(table: Columns, names: dict[int, str], notes: list[str]) -> None:
    """Add to `names` those of the columns of a file with no header, if there is one reading."""
    _name_the_obvious(table, names, notes)
    is_merger = bool(_places(names, *_names.MASSES))
    missing = [] if is_merger else [role for role in _RANGES if not _places(names, role)]
    for role in missing:
        names[_by_size(table, names, role)] = role

    rest = [place for place in range(table.values.shape[1]) if place not in names]
    equal = _names.said(r"equal(ly)?[ _-]weight|unweighted", [table.convention, *table.comments])
    if not rest or equal or _places(names, "weight", "log_weight"):
        return
    if not missing:
        notes.append(
            "the columns that are not named are passed over, and the samples weigh the same. If "
            f"one is a weight, say so, like columns = {{weight = {rest[0] + 1}, …}}."
        )
        return
    mass, radius = (
        table.values[:, _places(names, role)[0]] * _names.unit(role, "", table.comments)
        for role in _RANGES
    )
    compactness = _names.SUN_IN_KM * mass / radius
    if len(rest) > 1 or not _weighs(table.values[:, rest[0]], compactness):
        raise StudyError(f"it has no header, and columns besides M and R that are unclear. {SAY}")
    names[rest[0]] = "weight"
    notes.append(
        f"it has no header, and column {rest[0] + 1} is taken as the weight. If it is none, give "
        f"columns = {{skip = {rest[0] + 1}}}."
    )


def named(table: Columns, given: Given, notes: list[str]) -> list[Column]:
    """Return every column, with the name that says what it holds."""
    stated = _stated(table, given)
    names = dict(stated)
    # What is stated replaces the column that the file gives that role.
    replaced, headings = set(map(_names.role, stated.values())), table.every_heading
    for place, heading in enumerate(headings):
        if table.headings or heading in table.beside:
            names.setdefault(place, "skip" if _names.role(heading) in replaced else heading)
    if len(names) < len(headings):
        _guess(table, names, notes)
    return [
        Column(heading, names.get(place, heading), values, place in stated)
        for place, (heading, values) in enumerate(zip(headings, table.values.T, strict=True))
    ]


def only(columns: Sequence[Column], role: str) -> Column | None:
    """Return the column that has a role. Two that differ are refused."""
    found = [column for column in columns if column.role == role]
    for other in found[1:]:
        if not np.allclose(other.values, found[0].values, equal_nan=True, atol=0):
            raise StudyError(
                f"{found[0].heading!r} and {other.heading!r} both seem the {role}. Choose one, "
                f'like columns = {{{role} = "{other.heading}"}}.'
            )
    return found[0] if found else None

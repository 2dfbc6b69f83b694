"""Files of posterior samples, as their authors publish them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from study._errors import StudyError, unknown
from study._types import Array
from study.eos.readers import _files, _labels
from study.eos.readers._layout import Grid, split

_MOST_COLUMNS, _FEWEST = 512, 50
_FRAME = r"(source|src|det(ector)?)?(frame)?(msun)?"
_NAMES = {
    "mass": r"(m|mass|(grav|ns)(itational)?mass|mgrav|mns)(msun|msol|solar|m)?",
    "radius": r"(r|radius|re|req|(eq|equatorial|circumferential|ns)radius|rns)(km)?",
    "weight": r"w|wts?|(sample|posterior|importance)?weights?|multiplicity",
    "log_weight": r"(log|ln)(w|wts?|weights?)",
    "mass_1": rf"m(ass)?1{_FRAME}",
    "mass_2": rf"m(ass)?2{_FRAME}",
    "chirp_mass": rf"(mc|mchirp|chirpmass){_FRAME}",
    "mass_ratio": r"q|massratio",
    "lambda_1": r"(lambda|λ|l|lam)1",
    "lambda_2": r"(lambda|λ|l|lam)2",
    "redshift": r"z|redshift",
    "skip": r"skip|index|i|row|",
}
_RANGES = {"mass": (0.3, 3.5), "radius": (5.0, 30.0)}  # of the bulk of the samples
_SAY = 'Say what they are, like columns = ["radius", "mass", "weight"].'


class Samples(NamedTuple):
    points: Array  # (samples, 2) of (M, R), or (samples, 3) of (q, Λ₁, Λ₂)
    weights: Array
    chirp_mass: float | None
    notes: list[str]


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*[)\]]|\\(rm|odot)", "", heading.lower()))


def _role(heading: str) -> str | None:
    return next((r for r, name in _NAMES.items() if re.fullmatch(name, _squeezed(heading))), None)


def _header(grid: Grid) -> list[str]:
    """Return the headings in the last line that names two things that we know."""
    for ways in _labels.heading_lines(grid):
        known = [sum(_role(field) not in (None, "skip") for field in way) for way in ways]
        if max(known, default=0) > 1:
            return ways[known.index(max(known))]
    return []


def _fits(role: str, column: Array) -> bool:
    low, high = np.nanquantile(column, [0.1, 0.9])
    return bool(_RANGES[role][0] < low < high < _RANGES[role][1])


def _guessed(grid: Grid) -> list[str]:
    """Name the columns of a file with no header, if their sizes leave one reading."""
    columns = grid.values.T
    titles = [way for ways in _labels.heading_lines(grid)[:1] for way in ways]
    if any(len(way) == len(columns) and any(map(_role, way)) for way in titles):
        raise StudyError(f"its header, {grid.preamble[-1].strip()[:80]!r}, is not known. {_SAY}")
    names = ["skip" if (np.diff(column) == 1).all() else "weight" for column in columns]
    for role in _RANGES:
        places = [i for i, c in enumerate(columns) if _fits(role, c) and (c % 1 != 0).any()]
        if len(places) != 1:
            raise StudyError(
                f"it has no header, and {len(places)} columns could be the {role}. {_SAY}"
            )
        names[places[0]] = role
    rest = [column for column, name in zip(columns, names, strict=True) if name == "weight"]
    compactness = columns[names.index("mass")] / columns[names.index("radius")]
    for column in rest:
        follows = np.ptp(column) > 0 and abs(np.corrcoef(column, compactness)[0, 1]) > 0.95
        # Weights come near 0, or are counts. A likelihood or a further parameter does neither.
        weighs = (column % 1 == 0).all() or column.min() < 0.2 * column.mean() or not np.ptp(column)
        if len(rest) > 1 or (column < 0).any() or follows or not weighs:
            raise StudyError(
                f"it has no header, and columns besides M and R that are unclear. {_SAY}"
            )
    return names


def _columns(grid: Grid, given: Sequence[str] | None) -> dict[str, tuple[str, Array]]:
    """Return the heading and the numbers of each column, by its role."""
    width = grid.values.shape[1]
    for name in given or ():
        if _role(name) is None:
            raise unknown("column", name, _NAMES)
    if given and len(given) != width:
        raise StudyError(f"columns lists {len(given)}, and the file has {width}. List each once.")
    lost = (
        split(grid.preamble[-1], grid.delimiter)[width:] if grid.preamble and grid.delimiter else []
    )
    if not given and any(_role(name) in ("weight", "log_weight") for name in lost):
        raise StudyError("its column of weights is empty. Fill it in, or remove its heading.")
    headings = list(given or _header(grid) or _guessed(grid))
    found: dict[str, tuple[str, Array]] = {}
    for heading, column in zip(headings, grid.values.T, strict=True):
        role = _role(heading)
        if role is None and width == 3:
            raise StudyError(f"the column {heading!r} may or may not be a weight. {_SAY}")
        if role is None or role == "skip":
            continue
        if role in found and not _in_source_frame(heading):
            if _in_source_frame(found[role][0]):
                continue
            raise StudyError(f"{found[role][0]!r} and {heading!r} both seem the {role}. {_SAY}")
        found[role] = heading, column
    return found


def _in_source_frame(heading: str) -> bool:
    return bool(re.search("source|src", heading.lower()))


def _merger(named: dict[str, tuple[str, Array]], redshift: float | None) -> tuple[Array, list[str]]:
    """Return (samples, 4): the chirp mass in the source frame, q, Λ₁ and Λ₂."""
    ways = [
        way
        for way in (("mass_1", "mass_2"), ("chirp_mass", "mass_ratio"))
        if named.keys() >= set(way)
    ]
    if not (ways and named.keys() >= {"lambda_1", "lambda_2"}):
        raise StudyError(
            "a star needs the columns mass and radius. A merger needs lambda_1 and lambda_2, with "
            f"mass_1 and mass_2, or chirp_mass and mass_ratio. It has {', '.join(named)}. {_SAY}"
        )
    way = max(ways, key=lambda way: _in_source_frame(named[way[0]][0]))
    (heading, first), (_, second) = named[way[0]], named[way[1]]
    chirp, q, notes = first, second, []
    if way[0] == "mass_1":
        chirp, q = (first * second) ** 0.6 / (first + second) ** 0.2, second / first
    if _in_source_frame(heading):
        pass
    elif redshift is not None or "redshift" in named:
        chirp = chirp / (1 + (named["redshift"][1] if redshift is None else redshift))
    elif "det" in heading.lower():
        raise StudyError("its masses are the detector's. Give the source's redshift, as redshift.")
    else:
        notes.append(f"{heading} is taken to be in the source frame. If it is not, give redshift.")
    tides = np.array([named["lambda_1"][1], named["lambda_2"][1]])
    rows = np.column_stack([chirp, np.minimum(q, 1 / q), *np.where(q > 1, tides[::-1], tides)])
    if (rows < 0).any() or not 0.5 < np.nanmedian(chirp) < 3:
        raise StudyError("its masses or Λ are not those of two neutron stars, in M☉. Check them.")
    return rows, notes


def _interpret(grid: Grid, columns: Sequence[str] | None, redshift: float | None) -> Samples:
    named, weights = _columns(grid, columns), np.ones(len(grid.values))
    if "weight" in named:
        weights = named["weight"][1]
    elif "log_weight" in named:
        weights = np.exp(named["log_weight"][1] - np.nanmax(named["log_weight"][1]))
    notes: list[str] = []
    if named.keys() >= {"mass", "radius"}:
        for role, unit in (("mass", "M☉"), ("radius", "km")):
            if not _fits(role, named[role][1]):
                raise StudyError(
                    f"{named[role][0]!r} is no neutron star's {role} in {unit}. {_SAY}"
                )
        rows = np.column_stack([named["mass"][1], named["radius"][1]])
    else:
        rows, notes = _merger(named, redshift)
    if (bad := ~(np.isfinite(rows).all(axis=1) & (weights >= 0))).any():
        raise StudyError(
            f"line {grid.line[bad][0]} lacks a number, or has a negative weight. Mend it."
        )
    if (
        not weights.sum() ** 2 > (_FEWEST - 0.5) * (weights**2).sum()
        or not np.ptp(rows[:, -2:], axis=0).all()
    ):
        raise StudyError(
            f"it has under {_FEWEST} effective samples, or a constant column. Give more."
        )
    if rows.shape[1] == 2:
        return Samples(rows, weights, None, notes)
    return Samples(rows[:, 1:], weights, float(np.average(rows[:, 0], weights=weights)), notes)


def read_samples(
    path: Path, columns: Sequence[str] | None = None, redshift: float | None = None
) -> Samples:
    try:
        with np.errstate(all="ignore"):
            return _interpret(_files.grid(path, _MOST_COLUMNS), columns, redshift)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None

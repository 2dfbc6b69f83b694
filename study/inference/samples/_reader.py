"""A file of posterior samples, as its authors publish it → checked points and weights."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from study._errors import StudyError, ignoring
from study._types import Array
from study.inference.samples import _binaries, _names, _roles, _smoothing
from study.inference.samples._flat import Columns, from_flat
from study.inference.samples._lines import are_lines
from study.inference.samples._merger import Tides, tidal_weights
from study.inference.samples._nested import from_nested
from study.inference.samples._roles import SAY, Column, Given
from study.inference.samples._weighing import weigh

_FEWEST = 50
_MOST_NAMED = 6  # of the columns that are passed over
_SLIGHT = 1e-4  # of the largest weight
_ROUNDING = 1e-3  # a Λ this far below 0 is 0
_NOT_SAMPLES = (
    "Give posterior samples; or the measurement's mean and errors, like mass = [1.4, 0.1] and "
    "radius = [12.0, 0.8]."
)


class Samples(NamedTuple):
    """The samples that have weight, and what was made of their file."""

    points: Array  # rows of (M, R); or of (q, Λ₁, Λ₂), or of q and the Λ that `tides` names
    weights: Array
    effective: float
    chirp_mass: float | None  # of a merger, in M☉ in the source frame
    tides: Tides
    reading: str
    notes: list[str]


def _without_end_marker(table: Columns, notes: list[str]) -> Columns:
    last = table.values[-1][np.isfinite(table.values[-1])]
    if len(last) < 2 or np.ptp(last) or 0 < last[0] < 99:
        return table
    notes.append(f"{table.place(len(table.values) - 1)} is taken as an end marker, and left out.")
    lines = None if table.lines is None else table.lines[:-1]
    return table._replace(values=table.values[:-1], lines=lines)


def _heed_comments(table: Columns, chosen: bool, notes: list[str]) -> None:
    """Refuse a file that says that it holds something else than a posterior's samples."""
    comments = table.comments
    outline = _names.said(r"contour|outline", comments)
    # Samples may be there "for the contours of figure 2", but are then many.
    if outline and len(table.values) < 1000 and not _names.said(r"sampl|chain|draws", comments):
        raise StudyError(f"a comment says {outline[0]!r}, and none says samples. {_NOT_SAMPLES}")
    prior = _names.said(
        r"prior (samples|draws)|(samples|draws|drawn) (of|from) the prior", comments
    )
    if prior and not _names.said("posterior", comments):
        if not chosen:
            raise StudyError(f"a comment says {prior[0]!r}. Give the posterior's samples.")
        notes.append("these seem samples of a prior, not of a posterior. Check table.")


def _refuse_rows(table: Columns, bad: Array, fault: str) -> None:
    if bad.any():
        raise StudyError(f"{table.place(int(bad.argmax()))} {fault}. Mend or remove it.")


def _mend_tides(
    table: Columns, binary: _binaries.Binary, weights: Array, notes: list[str]
) -> tuple[_binaries.Binary, Array]:
    """Put each Λ at or above 0, and keep only Λ̃ of two that a formula ties together."""
    q, tides = binary.points[:, 0], binary.points[:, 1:]
    negative = (tides < -_ROUNDING).any(axis=1) & (weights > 0)
    if binary.tides == "tilde" and 0 < negative.mean() < 0.5:  # some priors allow it
        notes.append(
            f"rows with a negative Λ̃, which no stars have, are left out: {negative.sum()}."
        )
        weights = np.where(negative, 0, weights)
    else:
        _refuse_rows(table, negative, "has a negative Λ")
    if (rounded := (tides < 0).any(axis=1) & (weights > 0)).any():
        notes.append(
            f"a Λ just below 0, first in {table.place(int(rounded.argmax()))}, is set to 0."
        )
    tides = np.maximum(tides, 0)
    if binary.tides == "both":
        parts = np.column_stack(tidal_weights(q)) * tides
        tilde = parts.sum(axis=1)
        rows = (weights > 0) & (tilde > 0)
        part = parts[rows, 0] / tilde[rows]
        if np.ptp(q[rows]):
            (ridge,) = _smoothing.ridges([q[rows]], part, weights[rows])
            if _smoothing.deviation(part - ridge(q[rows]), weights[rows]) < 1e-3:
                notes.append(
                    "its Λ₁ and Λ₂ are tied by a formula in q, so only Λ̃ is used, and its own "
                    "prior is taken as flat. Prefer a run in which they are independent."
                )
                return binary._replace(points=np.column_stack([q, tilde]), tides="tilde"), weights
    return binary._replace(points=np.column_stack([q, tides])), weights


def _summary(symbol: str, values: Array, weights: Array, unit: str = "") -> str:
    low, median, high = _smoothing.quantiles(values, weights, [0.16, 0.5, 0.84])
    # Two digits of the spread, and the median to match.
    digits = int(np.clip(1 - np.floor(np.log10((high - low) / 2 or 1e-3)), 0, 4))
    above, below = high - median, median - low
    return f"{symbol} = {median:.{digits}f} +{above:.{digits}f} −{below:.{digits}f} {unit}".strip()


def _passed_over(columns: Sequence[Column], used: Sequence[Column]) -> str:
    names = [c.heading[:40] for c in columns if c.heading and not any(c is one for one in used)]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"passed over: {', '.join(names[:_MOST_NAMED])}{more}" if names else ""


def _check_cloud(points: Array, weights: Array, plane: Array) -> None:
    """Refuse points that are too few, or that do not fill `plane`, two of their coordinates."""
    # A nested sampler's lightest rows lie far out, and say nothing of the posterior's shape.
    heavy = weights > _SLIGHT * weights.max()
    if np.ptp(plane[heavy], axis=0).all() and are_lines(plane[heavy], weights[heavy]):
        raise StudyError(f"its rows trace curves or a contour, and are no samples. {_NOT_SAMPLES}")
    distinct = len(np.unique(points, axis=0))
    if weights.sum() ** 2 < (_FEWEST - 0.5) * (weights**2).sum() or distinct < 10:
        raise StudyError(f"it has under {_FEWEST} effective samples. Give more.")
    if not np.ptp(points[heavy], axis=0).all():
        raise StudyError(
            "one of its quantities is the same in every row. Give samples in which all vary; or "
            "an exact mass, like mass = 1.4 with radius = [12.0, 0.8]."
        )


class _Body(NamedTuple):
    """The rows of a star or a merger that have weight."""

    points: Array
    weights: Array
    used: list[Column]
    phrases: list[str]  # for the line on what was read
    chirp_mass: float | None = None
    tides: Tides = "both"


def _star(table: Columns, columns: Sequence[Column], weights: Array) -> _Body:
    mass, radius = (_roles.only(columns, role) for role in ("mass", "radius"))
    if not (mass and radius):
        raise StudyError(
            "a star needs the columns mass and radius, and a merger two masses and a Λ. It has "
            f"{', '.join(column.heading[:30] for column in columns[:12])}. {SAY}"
        )
    scaled = []
    for column, role, unit in ((mass, "mass", "M☉"), (radius, "radius", "km")):
        scaled.append(
            column.values * _names.unit(role, column.name + column.heading, table.comments)
        )
        if not _roles.in_range(role, scaled[-1], weights):
            raise StudyError(f"{column.heading!r} is no neutron star's {role} in {unit}. {SAY}")
    points, kept = np.column_stack(scaled), weights > 0
    _refuse_rows(table, kept & np.isnan(points).any(axis=1), "lacks a number")
    wild = ((points <= 0) | (points > [10, 100])).any(axis=1) & (weights > _SLIGHT)
    _refuse_rows(table, wild, "has a mass or a radius that no neutron star has")
    points, weights = points[kept], weights[kept]
    _check_cloud(points, weights, points)
    summaries = [
        _summary("M", points[:, 0], weights, "M☉"),
        _summary("R", points[:, 1], weights, "km"),
    ]
    return _Body(points, weights, [mass, radius], [", ".join(summaries)])


def _merger(table: Columns, binary: _binaries.Binary, weights: Array, notes: list[str]) -> _Body:
    numbers = np.column_stack([column.values for column in binary.used])
    _refuse_rows(table, (weights > 0) & np.isnan(numbers).any(axis=1), "lacks a number")
    possible = (binary.chirp_mass > 0) & (binary.points[:, 0] > 0)
    _refuse_rows(table, (weights > 0) & ~possible, "has a mass or a distance that no merger has")
    binary, weights = _mend_tides(table, binary, weights, notes)
    kept = weights > 0
    points, weights, chirp = binary.points[kept], weights[kept], binary.chirp_mass[kept]
    q, tide = points[:, :2].T
    if binary.tides == "both":
        tide = (np.column_stack(tidal_weights(q)) * points[:, 1:]).sum(axis=1)
    _check_cloud(points, weights, np.column_stack([q, tide]))
    chirp_mass = float(np.average(chirp, weights=weights))
    if (blur := _smoothing.deviation(chirp, weights) / chirp_mass) > 0.03:
        notes.append(
            f"its chirp mass is uncertain by {blur:.0%}, but is held at its mean. So it says more "
            "than it should of Λ at a given mass."
        )
    summaries = [
        _summary("chirp mass", chirp, weights, "M☉"),
        _summary("q", q, weights),
        _summary("beside a black hole Λ₂" if binary.tides == "lighter" else "Λ̃", tide, weights),
    ]
    phrases = [binary.frame, ", ".join(summaries)]
    return _Body(points, weights, binary.used, phrases, chirp_mass, binary.tides)


def _interpret(table: Columns, given: Given, redshift: float | None, notes: list[str]) -> Samples:
    columns = _roles.named(table, given, notes)
    roles = {column.role for column in columns}
    is_merger = bool(roles & set(_names.MASSES)) and not roles >= {"mass", "radius"}
    weights, of_weights, weighing = weigh(table, columns, is_merger, notes)
    if is_merger:
        binary = _binaries.binary(table, columns, redshift, weights > 0, notes)
        body = _merger(table, binary, weights, notes)
    else:
        body = _star(table, columns, weights)
        if redshift is not None:
            notes.append("it holds a star's samples, so redshift is not used.")
    points, weights, used, phrases, chirp_mass, tides = body

    effective = _smoothing.effective_samples(points, weights)
    if effective < _FEWEST:
        notes.append(
            f"its rows repeat or follow each other so closely that they count as {effective:.0f} "
            "samples. Run the chain for longer."
        )
    taken = [c.heading if c.name == c.heading else f"{c.heading} as {c.name}" for c in used]
    parts = [
        f"table {table.table!r}" if table.table not in ("", "1") else "",
        ", ".join(taken),
        weighing,
        f"{len(points):,} samples, {effective:,.0f} effective",
        *phrases,
        _passed_over(columns, [*used, *of_weights]),
    ]
    reading = " ".join("; ".join(filter(None, parts)).split())
    return Samples(points, weights, effective, chirp_mass, tides, reading, notes)


def read_samples(
    path: Path, columns: Given = None, redshift: float | None = None, table: str | None = None
) -> Samples:
    notes: list[str] = []
    try:
        found = from_nested(path, table) or from_flat(path, table)
        _heed_comments(found, table is not None, notes)
        # A column of NaN, or a mass of 0, is refused by name further on.
        with np.errstate(all="ignore"), ignoring(RuntimeWarning):
            return _interpret(_without_end_marker(found, notes), columns, redshift, notes)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None

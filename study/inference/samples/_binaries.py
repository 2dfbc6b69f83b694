"""A merger's columns → its chirp mass in the source frame, q = m₂/m₁ ≤ 1, and its tides."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.inference.samples import _names
from study.inference.samples._flat import Columns
from study.inference.samples._merger import Tides, lighter_mass, tidal_weights
from study.inference.samples._roles import SAY, Column, only

# Planck 2015 as LALSuite has it, and LIGO, Virgo and KAGRA use it: flat, with no radiation.
_HUBBLE, _MATTER = 67.90, 0.3065
COSMOLOGY = f"Planck 2015: H₀ = {_HUBBLE} km/s/Mpc, Ω_m = {_MATTER}"
_HEAVIEST = 3.2  # M☉, of a causal neutron star
_REDSHIFT = r"(?:redshift|\bz)\s*(?:[=:≈~]|of|is)?\s*(\d+\.\d+(?:e-?\d+)?)"
_FRAME = r"(?<!not in the )(?<!not )(?<![\w])({0})[ -]frame|frame\s*[=:]\s*({0})"


class Binary(NamedTuple):
    chirp_mass: Array  # M☉, in the source frame
    points: Array  # (samples, 3) of (q, Λ₁, Λ₂), or (samples, 2) of q and one Λ
    tides: Tides
    used: list[Column]
    frame: str  # a phrase that says how the source frame was reached


def redshift_at(distance: Array) -> Array:
    """Return the redshift at luminosity distances in Mpc; NaN past a redshift of 20."""
    from scipy.integrate import cumulative_trapezoid  # here, since it is slow to import

    z = np.r_[0, np.geomspace(1e-4, 20, 4000)]
    rate = _HUBBLE * np.sqrt(_MATTER * (1 + z) ** 3 + 1 - _MATTER)
    reached = (1 + z) * cumulative_trapezoid(299792.458 / rate, z, initial=0)
    return np.interp(distance, reached, z, left=np.nan, right=np.nan)


def _in_frame(columns: Sequence[Column], frame: str | None) -> list[Column]:
    return [c for c in columns if c.role in _names.MASSES and _frame_of(c) == frame]


def _frame_of(column: Column) -> str | None:
    return _names.frame(column.name) or _names.frame(column.heading)


def _ratio(
    table: Columns, columns: Sequence[Column], notes: list[str]
) -> tuple[Array, list[Column]]:
    """Return the mass of the file's star 2 over that of its star 1."""
    for frame in ("source", "detector", None):
        first, second = (only(_in_frame(columns, frame), role) for role in ("mass_1", "mass_2"))
        if first and second:
            return second.values / first.values, [first, second]
    if ratio := only(columns, "mass_ratio"):
        q, said = ratio.values, [ratio.heading, *table.comments]
        if _names.said(r"m(ass)?_?2\s*/\s*m(ass)?_?1", said) or not (q > 1).any():
            inverted = bool(_names.said(r"m(ass)?_?1\s*/\s*m(ass)?_?2", said))
        elif _names.said(r"m(ass)?_?1\s*/\s*m(ass)?_?2", said) or table.convention == "PyCBC":
            inverted = True
        else:
            inverted = not (q < 1).any()
            meaning = "m₁/m₂, as in PyCBC, with star 1 the heavier" if inverted else "m₂/m₁"
            notes.append(
                f"{ratio.heading!r} goes above 1, and is taken as {meaning}. If it is not, add a "
                f"comment such as '# q = {'m2/m1' if inverted else 'm1/m2'}'."
            )
        return 1 / q if inverted else q, [ratio]
    if eta := only(columns, "symmetric_mass_ratio"):
        rounded_up = (eta.values > 0.25) & (eta.values < 0.25001)
        root = np.sqrt(1 - 4 * np.where(rounded_up, 0.25, eta.values))
        return (1 - root) / (1 + root), [eta]
    raise _lacking(columns)


def _lacking(columns: Sequence[Column]) -> StudyError:
    return StudyError(
        "a merger needs mass_1 and mass_2, or chirp_mass and mass_ratio; and lambda_1 and "
        "lambda_2, or lambda_tilde, or beside a black hole lambda_2. It has "
        f"{', '.join(c.heading[:30] for c in columns if c.role not in (None, 'skip'))}. {SAY}"
    )


def _chirp(masses: Sequence[Column], ratio: Array, comments: Sequence[str]) -> tuple[Array, Column]:
    """Return the chirp mass in the frame of some masses, and the column that gave it."""
    to_first = {
        "mass_1": 1,
        "mass_2": 1 / ratio,
        "chirp_mass": (1 + ratio) ** 0.2 / ratio**0.6,
        "total_mass": 1 / (1 + ratio),
    }
    column = next(filter(None, (only(masses, role) for role in to_first)))
    first = (
        column.values * _names.unit("mass", column.heading, comments) * to_first[str(column.role)]
    )
    return first / to_first["chirp_mass"], column


def _redshift(
    table: Columns, columns: Sequence[Column], given: float | None
) -> tuple[Array | float, list[Column], str] | None:
    """Return the redshift, the column that gives it, and a phrase that says so."""
    if given is not None:
        return given, [], f"redshift {given:g}, as given"
    if column := only(columns, "redshift"):
        return column.values, [column], f"the redshifts in {column.heading!r}"
    if stated := _names.said(_REDSHIFT, table.comments):
        return float(stated[1]), [], f"redshift {float(stated[1]):g}, as a comment says"
    if column := only(columns, "distance"):
        z = redshift_at(column.values * _names.unit("distance", column.heading, table.comments))
        return z, [column], f"redshift {np.nanmedian(z):.3g} from {column.heading!r} ({COSMOLOGY})"
    return None


def _source_frame(
    table: Columns, columns: Sequence[Column], ratio: Array, given: float | None, notes: list[str]
) -> tuple[Array, list[Column], str]:
    """Return the chirp mass in the source frame, the columns used, and a phrase that says how."""
    source, detector, plain = (_in_frame(columns, frame) for frame in ("source", "detector", None))
    says_source, says_detector = (
        bool(_names.said(_FRAME.format(words), table.comments))
        for words in ("source|rest", "detector|observer|lab")
    )
    says_detector |= bool(_names.said(r"redshifted", table.comments))
    if says_source and not says_detector and not source:
        source, plain = plain, []
    if source and (given is None or not (detector or plain)):
        if given is not None:
            notes.append("its masses are in the source frame already, so redshift is not used.")
        chirp, column = _chirp(source, ratio, table.comments)
        return chirp, [column], "source frame"

    chirp, column = _chirp(detector or plain, ratio, table.comments)
    # In these programs' files a mass that names no frame is the detector's.
    certain = detector or table.convention or (says_detector and not says_source)
    if (found := _redshift(table, columns, given)) is None:
        if certain:
            raise StudyError(
                "its masses are the detector's, and it has no redshift or distance. Give the "
                "source's redshift, as redshift."
            )
        notes.append(
            f"{column.heading!r} is taken to be in the source frame. If it is not, give redshift."
        )
        return chirp, [column], "source frame (a guess)"
    z, used, phrase = found
    if not certain and given is None:
        notes.append(
            f"{column.heading!r} names no frame, and is taken to be the detector's, with {phrase}. "
            "If it is the source's, give redshift = 0."
        )
        return chirp / (1 + z), [column, *used], f"detector frame (a guess), with {phrase}"
    return chirp / (1 + z), [column, *used], f"detector frame, with {phrase}"


def _from_tildes(q: Array, tilde: Array, delta: Array) -> Array:
    """Return Λ₁ and Λ₂, given Λ̃ and δΛ̃ (Wade et al. 2014, eqs. 5 and 6)."""
    eta, (a, b) = q / (1 + q) ** 2, tidal_weights(q)
    of_sum = (1 - q) / (1 + q) * (1319 - 13272 * eta + 8944 * eta**2) / 2638
    of_difference = (1319 - 15910 * eta + 32850 * eta**2 + 3380 * eta**3) / 2638
    c, d = of_sum + of_difference, of_sum - of_difference
    return np.array([d * tilde - b * delta, a * delta - c * tilde]) / (a * d - b * c)


def _tides(
    columns: Sequence[Column], ratio: Array, heavier: float, counts: Array, notes: list[str]
) -> tuple[Tides, Array, list[Column]]:
    """Return what is known of the tides, as one row or two, the heavier star's first."""
    # A column of zeros is that of a black hole, or a dummy.
    first, second, tilde, delta = (
        column
        if (column := only(columns, role)) and np.nan_to_num(column.values[counts]).any()
        else None
        for role in ("lambda_1", "lambda_2", "lambda_tilde", "delta_lambda_tilde")
    )
    q = np.minimum(ratio, 1 / ratio)
    if second and tilde and not any(column.role == "lambda_1" for column in columns):
        a, b = tidal_weights(ratio)
        rest = (tilde.values - b * second.values) / a
        if np.nanmedian(rest[counts]) > 1:  # so star 1 is no black hole
            first = tilde._replace(values=np.where(rest > -1, np.maximum(rest, 0), rest))
    if first and second:
        if heavier > _HEAVIEST:
            raise StudyError(
                f"its heavier body, of {heavier:.2g} M☉, has a Λ but can be no neutron star. Give "
                "the samples of a run in which it is a black hole."
            )
        pair = np.array([first.values, second.values])
        return "both", np.where(ratio > 1, pair[::-1], pair), [first, second]
    if lone := first or second:
        if ((ratio > 1) == (lone is second))[counts].mean() > 0.05:
            raise StudyError(
                f"its only Λ, {lone.heading!r}, is that of the heavier body. A black hole must be "
                "the heavier one. Give the lighter star's Λ too."
            )
        if heavier < _HEAVIEST:
            notes.append(
                f"it has a Λ for one star only, so the other body, of {heavier:.2g} M☉, is taken "
                "as a black hole. If it is a neutron star, give its Λ too."
            )
        return "lighter", lone.values[None], [lone]
    if not tilde:
        if any(column.role in ("lambda_1", "lambda_2", "lambda_tilde") for column in columns):
            raise StudyError("every Λ in it is 0, as for black holes. Give a run with tides.")
        raise _lacking(columns)
    if heavier > _HEAVIEST:
        return "lighter", (tilde.values / tidal_weights(q)[1])[None], [tilde]
    if delta:
        pair = _from_tildes(q, tilde.values, delta.values)
        # Samples drawn in Λ̃ and δΛ̃ themselves are flat in Λ̃, and often have a negative Λ.
        if not (pair[:, counts] < -1).any():
            return "both", np.maximum(pair, 0), [tilde, delta]
    notes.append(
        "it gives only Λ̃, whose own prior is taken as flat. A prior that is flat in Λ₁ and Λ₂ is "
        "not: then give those two, or weights that undo it."
    )
    return "tilde", tilde.values[None], [tilde]


def binary(
    table: Columns,
    columns: Sequence[Column],
    redshift: float | None,
    counts: Array,
    notes: list[str],
) -> Binary:
    """Interpret a merger's columns. `counts` marks the rows that have weight."""
    ratio, of_ratio = _ratio(table, columns, notes)
    chirp, of_chirp, frame = _source_frame(table, columns, ratio, redshift, notes)
    q = np.minimum(ratio, 1 / ratio)
    lighter = lighter_mass(chirp, q)[counts]
    if not 0.4 < np.nanmedian(lighter) < _HEAVIEST:
        raise StudyError(
            f"its lighter body has {np.nanmedian(lighter):.3g} M☉, which is no neutron star's "
            "mass. Check the masses' unit and frame."
        )
    heavier = float(np.nanmedian(lighter / q[counts]))
    tides, rows, of_tides = _tides(columns, ratio, heavier, counts, notes)
    headings = {column.heading for column in (*of_ratio, *of_chirp, *of_tides)}
    used = [column for column in columns if column.heading in headings]
    return Binary(chirp, np.column_stack([q, *rows]), tides, used, frame)

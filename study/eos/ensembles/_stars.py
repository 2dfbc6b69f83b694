"""Columns of numbers → the masses, radii and tidal deformabilities of one sequence."""

import re
from functools import lru_cache
from itertools import permutations

import numpy as np

from study._errors import StudyError, unknown
from study._types import Array
from study.eos._units import SOLAR_MASS, C, G
from study.eos.readers._comments import in_solar_units

_NAMES = {
    "M": r"(m|mg|mgrav|(grav(itational)?)?mass(es)?)(m?sun|m?sol(ar)?|msolar|m☉|km|kg)?",
    "R": r"(r|rad|radius|radii|req|rcirc)(km|m|cm)?",
    "Lambda": r"(lambdas?|λ|lam|ls?|(dimensionless)?tidal(deformabilit(y|ies))?)",
    "k2": r"k2s?|love(number)?",
}
ROLES = tuple(_NAMES)
_LARGEST = 50.0  # km. Larger stars are white dwarfs, or among the very lightest neutron stars.
_SUN = SOLAR_MASS * 1e5 * C**2 / G  # g
_MASS_UNITS = {"msun": 1.0, "km": 1 / SOLAR_MASS, "kg": 1e3 / _SUN, "g": 1 / _SUN}
_RADIUS_UNITS = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "msun": SOLAR_MASS}
_CURE = "Name the columns, like --columns R,M,Lambda, with skip for any other."


class NoSequence(StudyError):
    """The columns are not those of stars at all."""


@lru_cache(maxsize=1024)
def role(heading: str) -> str:
    """Return which of `ROLES` a heading names, or ""."""
    name = re.sub(r"[(\[/].*|_eos$|[\W_]", "", heading.lower())
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, name)), "")


def headings(lines: tuple[str, ...], width: int) -> tuple[str, ...]:
    """Return the last of the lines above the rows that names M and R, cut into its headings."""
    for line in reversed(lines):
        line = line.lstrip("#%! \t")
        for fields in (
            re.split(r"\s*[,;\t|]\s*", line.strip()),
            re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line),
        ):
            if len(fields) == width and {"M", "R"} <= set(map(role, fields)):
                return tuple(fields)
    return ()


def sequence(
    lines: tuple[str, ...], values: Array, columns: str | None, units: str | None
) -> Array:
    """Return rows of (M in M☉, R in km, Λ) in the file's order, less those that hold no star.

    `lines` are those above the rows.
    """
    width, is_solar = values.shape[1], any(in_solar_units(line[:400]) for line in lines[-30:])
    names = headings(lines, width) if columns is None else _flagged(columns, width)
    roles = list(map(role, names))
    if {"M", "R"} <= set(roles):
        stars = _named(names, roles, values, units, is_solar)
        if fault := _fault(stars) or _fault_in_tides(stars):
            raise StudyError(f"it is no sequence of neutron stars: {fault}. Mend or remove it.")
        return stars
    if units is not None or is_solar:
        raise NoSequence(f"stated units need columns with names. {_CURE}")
    return _guessed(values)


def _flagged(columns: str, width: int) -> tuple[str, ...]:
    names = tuple(name.strip() for name in columns.split(","))
    if not {"M", "R"} <= set(map(role, names)):
        raise NoSequence(f"--columns names no M and R. {_CURE}")
    for name in names:
        if not role(name) and name not in ("skip", "-"):
            raise unknown("column", name, [*ROLES, "skip"])
    if len(names) > width:
        raise StudyError(f"--columns lists {len(names)} columns, and it has {width}. {_CURE}")
    return names


def _named(
    names: tuple[str, ...], roles: list[str], values: Array, units: str | None, is_solar: bool
) -> Array:
    given = [unit.strip().lower() for unit in units.split(",")] if units else []

    def column(role: str, known: dict[str, float], usual: float) -> Array:
        place = roles.index(role)
        numbers = values[:, place]
        if place < len(given) and given[place] not in ("-", "skip"):
            if given[place] not in known:
                raise unknown(f"unit of {role}", given[place], known)
            return numbers * known[given[place]]
        if stated := re.search(r"[\W_](km|kg|cm|m|g)\W*$", names[place].lower()):
            return numbers * known.get(stated[1], np.nan)
        if is_solar or re.search(r"m_?\\?(sun|sol|odot|☉)", names[place].lower()):
            return numbers * known["msun"]
        # These units are far enough apart for the size of the numbers to tell them.
        size = numbers[numbers > 0].min(initial=np.inf) if role == "R" else np.nanmax(numbers)
        fits = [known[unit] for unit in ("kg", "g", "m", "cm") if unit in known]
        return numbers * next((unit for unit in fits if 0.2 < size * unit / usual < 3), 1.0)

    mass, radius = column("M", _MASS_UNITS, 2.0), column("R", _RADIUS_UNITS, 10.0)
    tidal = np.full(len(values), np.nan)
    if "Lambda" in roles:
        tidal = values[:, roles.index("Lambda")]
    elif "k2" in roles:
        tidal = 2 / 3 * values[:, roles.index("k2")] * (radius / (mass * SOLAR_MASS)) ** 5
    return _rows(mass, radius, tidal)


def _rows(mass: Array, radius: Array, tidal: Array) -> Array:
    exists = (mass > 0) & (radius > 0) & np.isfinite(mass + radius)
    return np.column_stack([mass, radius, tidal])[exists]


def _fault(stars: Array) -> str:
    """Return why rows are not those of neutron stars, or ""."""
    mass, radius, _ = stars[stars[:, 1] < _LARGEST].T
    if len(mass) < 2 or mass.min() == mass.max():
        return f"it has fewer than two stars under {_LARGEST:g} km"
    if not 0.05 < mass.max() < 8:
        return f"its heaviest star has {mass.max():.3g} M☉"
    if (mass * SOLAR_MASS > radius / 2).any():
        return "it has a star inside its own Schwarzschild radius"
    return ""


def _love_numbers(stars: Array) -> tuple[Array, Array]:
    """Return the neutron stars' masses, and the k₂ that their Λ implies."""
    mass, radius, tidal = stars[stars[:, 1] < _LARGEST].T
    return mass, 1.5 * tidal * (mass * SOLAR_MASS / radius) ** 5


def _fault_in_tides(stars: Array) -> str:
    """Return why a column is not the dimensionless Λ of these stars, or ""."""
    mass, love = _love_numbers(stars)
    love = love[(mass > 0.4 * mass.max()) & (mass < 0.8 * mass.max()) & (love > 0)]
    if not love.size or 0.01 < np.median(love) < 0.8:
        return ""
    return f"its Λ, which must have no unit, gives the Love number k₂ = {np.median(love):.2g}"


def _with_love_numbers(stars: Array) -> int:
    """Count the neutron stars whose Λ gives a possible k₂; 0 unless that is most of them."""
    mass, love = _love_numbers(stars)
    count = int(((love > 0.002) & (love < 0.8)).sum())
    return count if 2 * count > len(mass) else 0


def _guessed(values: Array) -> Array:
    """Find the columns that have no names, by their sizes and by Λ = 2 k₂ / 3 C⁵."""
    width, none = values.shape[1], np.full(len(values), np.nan)
    light = np.fmax.reduce(values, axis=0) < 8
    pairs = [
        (m, r)
        for m, r in permutations(range(min(width, 12)), 2)
        if light[m] and not _fault(_rows(values[:, m], values[:, r], none))
    ]
    if width == 2 and pairs:
        stars = _rows(values[:, pairs[0][0]], values[:, pairs[0][1]], none)
        mass, radius, _ = stars[stars[:, 1] < _LARGEST].T
        heavy = radius[mass > 0.8 * mass.max()]
        if heavy.max() < 2.5 * heavy.min() and mass.max() > 0.5:  # unlike Λ in place of R
            return stars
    tried = [
        _rows(values[:, m], values[:, r], values[:, other])
        for m, r in pairs
        for other in range(width)
        if other not in (m, r)
    ]
    counts = np.array([_with_love_numbers(stars) for stars in tried], int)
    if not counts.any():
        raise NoSequence(f"its columns are not M in M☉, R in km and Λ, in any order. {_CURE}")
    if width > 3 and (counts > 0.9 * counts.max()).sum() > 1:
        raise StudyError(f"several of its columns could be M, R or Λ. {_CURE}")
    return tried[counts.argmax()]

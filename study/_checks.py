"""Checking the values of settings. Each function returns the value in its one normal form."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

from study._errors import StudyError, unknown

MOST_SEGMENTS = 48
MOST_MASSES = 32  # in a study, whose store grows with them
MOST_CURVE_MASSES = 4096
CAUSALITY, SOUND_SPEEDS = ("end", "reject", "none"), (0.3, 100.0)


def _shown(value: object) -> str:
    return repr(value)[:80]


def _plain(value: Any) -> Any:
    """Return the Python value of an array of no dimensions, such as a query of a store gives."""
    return value.values.item() if getattr(value, "dims", None) == () else _item(value)


def _item(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def number(name: str, value: Any, low: float, high: float) -> float:
    value = _plain(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        raise StudyError(f"{name} is {_shown(value)}. Give a number from {low:g} to {high:g}.")
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    value = _plain(value)
    if isinstance(value, float) and value.is_integer():  # such as 1e4
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise StudyError(f"{name} is {_shown(value)}. Give a whole number from {low} to {high:,}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise StudyError(f"{name} is {_shown(value)}. Give true or false.")
    return value


def choice(name: str, value: Any, known: Iterable[str]) -> str:
    if text(name, value) not in known:
        raise unknown(name, value, known)
    return value


def interval(
    name: str, value: Any, low: float = -1e300, high: float = 1e300
) -> tuple[float, float]:
    ends = [number(name, end, low, high) for end in listed(name, value)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise StudyError(f"{name} is {_shown(value)}. Give two numbers, the smaller first.")
    return ends[0], ends[1]


def interval_share(value: Any) -> float:
    """Return the share of a posterior that its intervals are to hold."""
    return 0.9 if value is None else number("interval", value, 0.01, 0.9999)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise StudyError(f"{name} is {_shown(value)}. Give it as text, in quotes.")
    return value


def is_list(value: Any) -> bool:
    value = _plain(value)
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def listed(name: str, value: Any) -> tuple[Any, ...]:
    """Return the items of a list, or a lone value as one item."""
    if not (items := tuple(value) if is_list(value) else (_plain(value),)):
        raise StudyError(f"{name} is empty. Give at least one value.")
    return items


def keys(where: str, given: Any, known: Iterable[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise StudyError(f"{where} is {_shown(given)}. Give a table of {', '.join(known)}.")
    for key in given:
        if key not in known:
            raise unknown(f"{where} key", key, known)
    return dict(given)


def masses(value: Any, most: int = MOST_MASSES) -> tuple[float, ...]:
    """Return masses in order, without the stray last digits that arithmetic leaves in them."""
    given = listed("masses", value.tolist() if hasattr(value, "tolist") else value)
    if len(given) > most:
        raise StudyError(f"there are {len(given):,} masses, and the limit is {most:,}. Give fewer.")
    return tuple(sorted({_tidy(number("a mass", mass, 0.001, 10)) for mass in given}))


def _tidy(value: float) -> float:
    short = round(value, 9)
    return short if abs(short - value) < 1e-13 else value


def segments(value: Any) -> tuple[int, ...]:
    """Read 5, [3, 5], "3-12" or "3,5,8-10"."""
    counts: list[int] = []
    for item in value.split(",") if isinstance(value, str) else listed("segments", value):
        ends: list[Any] = [item]
        if isinstance(item, str):
            if not re.fullmatch(r"\s*[0-9]{1,9}\s*([-–]\s*[0-9]{1,9}\s*)?", item):
                raise StudyError(f"segments is {_shown(value)}. Write it like 5, 3-12 or 3,5,8.")
            ends = [int(end) for end in re.split("[-–]", item)]
        ends = [whole("the number of segments", end, 1, MOST_SEGMENTS) for end in ends]
        if ends[0] > ends[-1]:
            raise StudyError(f"segments is {_shown(value)}. Put the smaller number first.")
        counts += range(ends[0], ends[-1] + 1)
    return tuple(sorted(set(counts)))


def densities(value: Any) -> tuple[float, ...]:
    found = tuple(
        number("a density in ρ_sat", item, 0.01, 100) for item in listed("densities", value)
    )
    rising = all(high > low * 1.001 for low, high in pairwise(found))
    if not (rising and 2 <= len(found) <= MOST_SEGMENTS + 1):
        raise StudyError(
            f"the densities are {_shown(list(found))}. Give 2 to {MOST_SEGMENTS + 1} that rise, in "
            "ρ_sat."
        )
    return found

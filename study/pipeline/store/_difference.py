"""How the identities of two studies differ, in one short sentence."""

from typing import Any

from study._types import Json

_LONGEST = 40  # characters of a name or a value


def first_difference(stored: Json, given: Json) -> str | None:
    """Return the first difference, like "rtol is 1e-05 there and 1e-06 here", or None."""
    for key in given | stored:
        if stored.get(key) != given.get(key):
            return _between(_short(key), stored.get(key), given.get(key))
    return None


def _between(name: str, there: Any, here: Any) -> str:
    if _is_named_list(there) and _is_named_list(here):
        return _between_named(name, there, here)
    if isinstance(there, dict) and isinstance(here, dict):
        # Of two tables with different names, the rest need not be compared.
        for key in ("name", *here, *there):
            if there.get(key) != here.get(key):
                return _between(f"{name}.{_short(key)}", there.get(key), here.get(key))
    if "checksum" in name:  # whose digits would tell the user nothing
        return f"{name} has changed"
    shown_there, shown_here = _shown(there), _shown(here)
    if shown_there and shown_here and shown_there != shown_here:
        return f"{name} is {shown_there} there and {shown_here} here"
    if isinstance(there, list) and isinstance(here, list):
        if len(there) != len(here):
            return f"the number of {name} is {len(there)} there and {len(here)} here"
        for place, (one, other) in enumerate(zip(there, here, strict=True), 1):
            if one != other:
                return _between(f"{name} (entry {place})", one, other)
    if there is None:
        return f"{name} is set here and not there"
    if here is None:
        return f"{name} is set there and not here"
    return f"{name} has changed"


def _is_named_list(value: Any) -> bool:
    return isinstance(value, list) and all(
        isinstance(entry, list) and len(entry) == 2 and isinstance(entry[0], str) for entry in value
    )


def _between_named(name: str, there: list[Any], here: list[Any]) -> str:
    """Compare two lists of [name, identity]."""
    names_there, names_here = ([entry[0] for entry in side] for side in (there, here))
    if new := [one for one in names_here if one not in names_there]:
        return f"{_short(new[0])} is among the {name} here and not there"
    if gone := [one for one in names_there if one not in names_here]:
        return f"{_short(gone[0])} is among the {name} there and not here"
    if names_there != names_here:
        return f"the {name} are listed in another order"
    one, other = next(pair for pair in zip(there, here, strict=True) if pair[0] != pair[1])
    if isinstance(one[1], dict) and isinstance(other[1], dict):
        return f"among the {name}, {_between(_short(one[0]), one[1], other[1])}"
    return f"among the {name}, {_short(one[0])} has changed"


def _shown(value: Any) -> str:
    """Return a value as a user would write it, or "" if it is too long or is a table."""
    if value is None:
        return "not set"
    if isinstance(value, dict):
        return _shown(value["name"]) if "name" in value else ""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= _LONGEST and "{" not in text else ""


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 3]}..."

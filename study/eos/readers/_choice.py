"""Choosing one of the tables in a file that holds several."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from study._errors import StudyError

_MOST_LISTED = 12


def listed(names: Sequence[str]) -> str:
    """Return the first names, each with its number."""
    shown = [
        name if name == str(number) else f"{number} {name[:60]!r}"
        for number, name in enumerate(names[:_MOST_LISTED], 1)
    ]
    more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
    return ", ".join(shown) + more


def choose(names: Sequence[str], table: str | int | None) -> str:
    """Return the name that `table` means: itself, its end, or the one at that place from 1.

    With no `table` there must be only one.
    """
    if table is None:
        if len(names) == 1:
            return names[0]
        raise StudyError(
            f"it holds {len(names)} tables: {listed(names)}. Choose one by its name or number, "
            "with --table or the key `table`."
        )
    wanted = str(table).strip()
    if wanted in names:
        return wanted
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    alike = [name for name in names if wanted.strip("/").lower() in _short_forms(name.lower())]
    if len(alike) == 1:
        return alike[0]
    if len(names) == 1:
        raise StudyError(f"it holds one table, and none called {wanted!r}. Leave --table out.")
    raise StudyError(
        f"{wanted!r} is not one of its tables, which are {listed(names)}. Give one of these "
        "names or numbers."
    )


def _short_forms(name: str) -> set[str]:
    path = PurePosixPath(name)
    return {name, path.name, path.stem, *path.parts, *name.replace(",", " ").split()}

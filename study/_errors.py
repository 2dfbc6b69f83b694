"""What the package raises and warns with when the cause lies in the user's input."""

import difflib
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_quiet = ContextVar("quiet", default=False)
_filters = threading.RLock()


class StudyError(ValueError):
    """Bad input, or a store or cluster that cannot be used. Names the cause and the cure."""


class StudyWarning(UserWarning):
    """Something about the input that bears on the result, such as a crust that was joined."""


def warn(notes: Iterable[str]) -> None:
    for note in () if _quiet.get() else notes:
        warnings.warn(note, StudyWarning, stacklevel=3)


@contextmanager
def quietly() -> Iterator[None]:
    """Give none of our warnings, in this thread. Python's own filters are shared by all threads."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def ignoring(category: type[Warning]) -> Iterator[None]:
    """Hide a library's warnings for a moment. One thread at a time, or the filters would stay."""
    with _filters, warnings.catch_warnings(action="ignore", category=category):
        yield


def unknown(kind: str, name: object, known: Iterable[str], cure: str = "") -> StudyError:
    """Return the error for a name that is not among `known`, with the nearest that is."""
    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f"Did you mean {choices[nearest[0]]!r}? " if nearest else ""
    cure = cure or f"Choose from {', '.join(choices.values())}."
    return StudyError(f"unknown {kind} {name!r}. {hint}{cure}")

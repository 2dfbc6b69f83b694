"""What workers do for `Session.map`."""

from collections.abc import Callable
from typing import Any

from study._errors import StudyError


def held(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return function


def apply(item: Any, function: Callable[[Any], Any]) -> Any:
    """Return the result, or the StudyError: Dask would log a raised one, with its arguments."""
    try:
        return function(item)
    except StudyError as error:
        return error.with_traceback(None)

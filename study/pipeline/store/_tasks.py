"""What workers do with a store.

An error is returned, not raised: Dask would write a raised one to the worker's log, with the
task's arguments. Workers import this module, so it stays clear of xarray.
"""

from collections.abc import Callable

from study._errors import StudyError
from study._version import __version__
from study.pipeline._work import Values
from study.pipeline.cluster._preflight import require_version
from study.pipeline.store._store import Store


def _joined(parts: tuple[Values, ...]) -> Values:
    return {name: array for part in parts for name, array in part.items()}


def write(store: Store, index: int, version: str, *parts: Values) -> StudyError | None:
    try:
        require_version("a worker that joined later", __version__, version)
        store.write(index, _joined(parts))
    except StudyError as error:
        return error.with_traceback(None)
    return None


def compare(
    store: Store, index: int, agrees: Callable[[Values, Values], bool], *parts: Values
) -> StudyError | bool:
    try:
        recomputed, stored = _joined(parts), store.chunk(index)
        return bool(agrees({name: stored[name] for name in recomputed}, recomputed))
    except StudyError as error:
        return error.with_traceback(None)


def is_whole(store: Store, index: int) -> StudyError | bool:
    try:
        return store.is_whole(index)
    except StudyError as error:
        return error.with_traceback(None)

"""Running work into its store."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from dask.task_spec import Task, TaskRef

from study._errors import StudyError
from study._progress import bar, say
from study._version import __version__
from study.pipeline import _graph
from study.pipeline._work import Work
from study.pipeline.cluster._session import RESUME, Session
from study.pipeline.store import _tasks
from study.pipeline.store._location import Location
from study.pipeline.store._store import REPLACE, Store

_BATCH = 4096  # chunks in one graph


def check(work: Work, location: Location, overwrite: bool) -> Store | None:
    """Return the store that is there, having refused one that may not be written to."""
    store = Store.find(location)
    if store and not overwrite:
        store.require(work)
    return store


def execute(
    session: Session,
    work: Work,
    location: Location,
    overwrite: bool = False,
    growing: bool = False,
    *,
    show_bar: bool = True,
) -> None:
    """Bring the store to its finished state. If `growing`, it is this run's, with fewer rows."""
    store = check(work, location, overwrite) or Store.claim(location, work)
    session.check_storage(location)
    if overwrite:
        store.clear()
        store = Store.claim(location, work, replace=True)
    store.require(work)
    work = replace(work, chunk_size=store.chunk_size)
    rechecked = growing or _recheck(session, work, store)
    store = store.prepared(work)
    if not rechecked:  # chunks may be readable now that their descriptions are mended
        _recheck(session, work, store)

    whole = set(store.recorded()) if growing else _resumed(session, store)
    missing = [index for index in range(work.chunks) if index not in whole]
    if not missing:
        return
    held = session.hold(work.shared)
    shown: Any = (
        bar(work.title, work.rows, work.unit, store.count(whole)) if show_bar else nullcontext()
    )
    with shown as progress:
        for first in range(0, len(missing), _BATCH):
            batch = missing[first : first + _BATCH]
            graph, keys = _graph_of(
                work, batch, "write-to-zarr", _tasks.write, store, __version__, held
            )
            for index, _ in session.results(graph, keys):
                if show_bar:
                    progress.update(store.count([index]))
    if len(store.recorded()) < work.chunks:
        raise StudyError(
            f"some chunks did not arrive in {location}. Check that all workers share it. {RESUME}"
        )


def _whole(session: Session, store: Store, recorded: list[int]) -> set[int]:
    """Return those of the recorded chunks that are sound."""
    name = f"check-stored-chunk-{uuid.uuid4().hex}"
    checks = _graph.layer(Task((name, i), _tasks.is_whole, store, i) for i in recorded)
    return {index for index, sound in session.results(checks, list(checks)) if sound}


def _resumed(session: Session, store: Store) -> set[int]:
    """Return the chunks that an earlier run left sound, and tell the user of them."""
    recorded = store.recorded()
    whole = _whole(session, store, recorded)
    if len(whole) < len(recorded):
        say(f"{len(recorded) - len(whole)} damaged chunks in {store.location} will be recomputed.")
    if whole:
        say(f"In {store.location}, {store.progress(whole)}.")
    return whole


def _recheck(session: Session, work: Work, store: Store) -> bool:
    """Refuse a store whose rows the work no longer gives. Return whether any were compared."""
    if work.recheck is None:
        return False
    recorded = store.recorded()
    if store.rows != work.rows:  # then a last chunk that is not full has other rows
        recorded = [i for i in recorded if i < min(store.rows, work.rows) // store.chunk_size]
    whole = sorted(_whole(session, store, recorded))
    if not whole:
        return False
    chosen = sorted({whole[0], whole[len(whole) // 2], whole[-1]})
    graph, keys = _graph_of(
        work, chosen, "compare-with-store", _tasks.compare, store, work.recheck.agrees
    )
    if not all(agrees for _, agrees in session.results(graph, keys)):
        cause = work.recheck.cause.rstrip(".")
        raise StudyError(f"{store.location} holds a different study: {cause}. {REPLACE}")
    return True


def _graph_of(
    work: Work,
    indices: list[int],
    name: str,
    last: Callable[..., Any],
    store: Store,
    given: Any,
    held: Sequence[TaskRef] = (),
) -> tuple[_graph.Layer, list[Any]]:
    """Return the tasks of some chunks, each ending in `last(store, index, given, *results)`."""
    token = uuid.uuid4().hex
    graph = _graph.layer(
        Task(
            (f"{name}-{token}", i),
            last,
            store,
            i,
            given,
            *(TaskRef((f"{step.name}-{token}", i)) for step in work.steps),
        )
        for i in indices
    )
    keys = list(graph)
    for tasks in _graph.layers(work, indices, token, held).values():
        graph |= tasks
    return graph, keys

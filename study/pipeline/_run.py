"""Running work into its store."""

import uuid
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
from study.pipeline.store._store import Store

_BATCH = 4096  # chunks in one graph


def check(work: Work, location: Location, overwrite: bool) -> Store | None:
    """Return the store that is there, having refused one that may not be written to."""
    store = Store.find(location)
    if store and not overwrite:
        store.require(work)
    return store


def execute(
    session: Session, work: Work, location: Location, overwrite: bool = False, growing: bool = False
) -> None:
    """Bring the store to its finished state. If `growing`, it is this run's, with fewer rows."""
    store = check(work, location, overwrite) or Store.claim(location, work)
    session.check_storage(location)
    if overwrite:
        store.clear()
        store = Store.claim(location, work, replace=True)
    store.require(work)
    work = replace(work, chunk_size=store.chunk_size)
    store = store.prepared(work)

    token = uuid.uuid4().hex
    whole = set(store.recorded()) if growing else _whole(session, store, token)
    missing = [index for index in range(work.chunks) if index not in whole]
    if not missing:
        return
    with bar(work.title, work.rows, work.unit, initial=store.count(whole)) as progress:
        for first in range(0, len(missing), _BATCH):
            graph, keys = _writing(work, store, missing[first : first + _BATCH], token)
            for index, _ in session.results(graph, keys):
                progress.update(store.count([index]))
    if len(store.recorded()) < work.chunks:
        raise StudyError(
            f"some chunks did not arrive in {location}. Check that all workers share it. {RESUME}"
        )


def _whole(session: Session, store: Store, token: str) -> set[int]:
    """Return the chunks that an earlier run left sound."""
    recorded = store.recorded()
    checks = _graph.layer(
        Task((f"check-stored-chunk-{token}", i), _tasks.is_whole, store, i) for i in recorded
    )
    whole = {index for index, sound in session.results(checks, list(checks)) if sound}
    if len(whole) < len(recorded):
        say(f"{len(recorded) - len(whole)} damaged chunks in {store.location} will be recomputed.")
    if whole:
        say(f"In {store.location}, {store.progress(whole)}.")
    return whole


def _writing(
    work: Work, store: Store, indices: list[int], token: str
) -> tuple[_graph.Layer, list[Any]]:
    graph = _graph.layer(
        Task(
            (f"write-to-zarr-{token}", i),
            _tasks.write,
            store,
            i,
            __version__,
            *(TaskRef((f"{step.name}-{token}", i)) for step in work.steps),
        )
        for i in indices
    )
    keys = list(graph)
    for tasks in _graph.layers(work, indices, token).values():
        graph |= tasks
    return graph, keys

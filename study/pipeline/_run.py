"""Running a study into its store."""

import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any, cast

import xarray as xr
from dask.task_spec import Task, TaskRef
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from study._errors import StudyError
from study._progress import bar, say
from study._version import __version__
from study.pipeline import _graph
from study.pipeline._dataset import opened
from study.pipeline.cluster import _connect as _cluster
from study.pipeline.cluster import _preflight
from study.pipeline.store import _tasks
from study.pipeline.store._location import Address, Location
from study.pipeline.store._store import Store
from study.studies import _plan, _study_file
from study.studies._plan import Plan
from study.studies._study_file import StudyLike

Where = tuple[int | None, str | None, Address | None]  # workers, scheduler, kubernetes

_BATCH = 4096  # chunks in one graph
_RESUME = "Run the same command again to resume."


def run(
    study: StudyLike = "mocks",
    out: Address = "mocks.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    overwrite: bool = False,
    chunk_size: int | None = None,
    storage_options: dict[str, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Run a study into a Zarr store, computing only what the store lacks, and return it opened.

    It uses the active `Client` if there is one, and else starts a local cluster.

    Parameters
    ----------
    study : str, path, list of paths or Study
        A preset's name, a TOML file, or tables and folders of them.
    out : str or path
        A local path or an fsspec URL.
    workers : int, optional
        Start a local cluster of so many processes, or scale the Kubernetes one.
    scheduler : str, optional
        The address of a Dask scheduler to use.
    kubernetes : str or path, optional
        A file that holds a DaskCluster to use or create.
    overwrite : bool
        Replace a store of ours that is at `out`. Nothing else is ever deleted.
    chunk_size : int, optional
        EoS to a task. A store that is resumed keeps its own.
    storage_options : dict, optional
        Passed to fsspec.
    **settings
        Arguments of `Study`, in place of the study's own.
    """
    where = workers, scheduler, kubernetes
    plan = _plan.make(_study_file.load(study, **settings), chunk_size)
    with finished(plan, Location(out, storage_options), overwrite, where) as ds:
        return ds


@contextmanager
def finished(plan: Plan, location: Location, overwrite: bool, where: Where) -> Iterator[xr.Dataset]:
    """Yield the finished store while its cluster is still up, to reduce it there."""
    check(plan, location, overwrite)
    with cluster(*where) as client:
        execute(client, plan, location, overwrite)
        yield opened(location)


def check(plan: Plan, location: Location, overwrite: bool) -> Store | None:
    """Return the store that is there, having refused one that may not be written to."""
    store = Store.find(location)
    if store and not overwrite:
        store.require(plan)
    return store


@contextmanager
def cluster(
    workers: int | None, scheduler: str | None, kubernetes: Address | None
) -> Iterator[Client]:
    """Yield a client whose workers have this package, and explain the loss of either."""
    with _cluster.connect(workers, scheduler, kubernetes) as client:
        try:
            _preflight.check_versions(client)
            yield client
        except KilledWorker:
            raise StudyError(
                f"one chunk killed several workers. Give them more memory. {_RESUME}"
            ) from None
        except StudyError:
            raise
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, CommClosedError | CancelledError
            ):
                raise
            raise StudyError(f"the connection to the scheduler was lost. {_RESUME}") from None


def execute(client: Client, plan: Plan, location: Location, overwrite: bool = False) -> None:
    """Bring the store to its finished state."""
    store = check(plan, location, overwrite) or Store.claim(location, plan)
    _preflight.check_storage(client, location)
    if overwrite:
        store.clear()
        store = Store.claim(location, plan, replace=True)
    store.require(plan)
    plan = replace(plan, chunk_size=store.chunk_size)
    store.prepare(plan)

    token, recorded = uuid.uuid4().hex, store.recorded()
    checks = _graph.layer(
        Task((f"check-stored-chunk-{token}", i), _tasks.is_whole, store, i) for i in recorded
    )
    whole = {index for index, sound in _results(client, checks, list(checks)) if sound}
    if len(whole) < len(recorded):
        say(f"{len(recorded) - len(whole)} damaged chunks in {location} will be recomputed.")
    if whole:
        say(f"In {location}, {store.progress(whole)}.")
    missing = [index for index in range(plan.chunks) if index not in whole]
    if not missing:
        return
    with bar(plan.study.population, plan.rows, "EoS", initial=store.count(whole)) as progress:
        for first in range(0, len(missing), _BATCH):
            graph, keys = _writing(plan, store, missing[first : first + _BATCH], token)
            for index, _ in _results(client, graph, keys):
                progress.update(store.count([index]))
    if len(store.recorded()) < plan.chunks:
        raise StudyError(
            f"some chunks did not arrive in {location}. Check that all workers share it. {_RESUME}"
        )


def _writing(
    plan: Plan, store: Store, indices: list[int], token: str
) -> tuple[_graph.Layer, list[Any]]:
    layers = _graph.layers(plan, indices, token)
    writes = _graph.layer(
        Task(
            (f"write-to-zarr-{token}", i),
            _tasks.write,
            store,
            plan.chunk(i),
            __version__,
            *(TaskRef((f"{step}-{token}", i)) for step in (_graph.FULL, _graph.PARAMETRIZED)),
        )
        for i in indices
    )
    return layers[_graph.FULL] | layers[_graph.PARAMETRIZED] | writes, list(writes)


def _results(client: Client, graph: _graph.Layer, keys: list[Any]) -> Iterator[tuple[int, Any]]:
    """Yield each chunk's index and outcome as it arrives, and stop at the first error."""
    if not keys:
        return
    futures = client.get(graph, keys, sync=False)
    arrived: SimpleQueue[Future] = SimpleQueue()
    for future in futures:
        future.add_done_callback(arrived.put)
    try:
        for _ in futures:
            future = _next(client, arrived)
            if isinstance(outcome := future.result(), StudyError):
                raise outcome
            yield cast(tuple[str, int], future.key)[1], outcome
    finally:
        for future in futures:
            with suppress(Exception):
                future.release()


def _next(client: Client, arrived: "SimpleQueue[Future]") -> Future:
    # Dask's own waits outlast a dead scheduler, while the client tries to reconnect.
    while client.status == "running":
        with suppress(Empty):
            return arrived.get(timeout=0.5)
    raise CommClosedError

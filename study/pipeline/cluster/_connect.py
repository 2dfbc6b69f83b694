"""Getting a Dask client: a local cluster, a scheduler's address, or Kubernetes."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple

import dask
from dask.system import CPU_COUNT
from distributed import Client, get_client

from study import _checks, _head_start
from study._errors import StudyError
from study._progress import say, without_credentials
from study._types import Address

_CONNECT_SECONDS = 10
_SHARED_CONFIG = ("distributed", "temporary-directory")  # what a local cluster takes from Dask's


class Where(NamedTuple):
    """The flags that choose a cluster. With none, it is the active client, or else a local one."""

    workers: int | None = None
    scheduler: str | None = None
    kubernetes: Address | None = None
    verbose: bool = False  # show what Dask logs

    def check(self) -> None:
        """Refuse flags that choose no cluster."""
        workers, scheduler, kubernetes, _ = self
        if scheduler is not None and (workers is not None or kubernetes is not None):
            raise StudyError(
                "--scheduler goes with neither --workers nor --kubernetes. Leave one out."
            )
        if workers is not None:
            _checks.whole("workers", workers, 1, 10_000 if kubernetes else max(64, 4 * CPU_COUNT))


class Connection(NamedTuple):
    client: Client
    why_waiting: Callable[[], str] = str  # what keeps workers from joining, if that can be known


class LocalConnection(Connection):
    """To a cluster that was started here, and so has this Python and this package."""


@contextmanager
def connect(where: Where) -> Iterator[Connection]:
    """Yield a client, which this thread's Dask computes on. What is started here is closed here."""
    where.check()
    workers, scheduler, kubernetes, verbose = where
    source: AbstractContextManager[Connection]
    if scheduler is not None:
        source = _remote(scheduler)
    elif kubernetes is not None:
        from study.pipeline.cluster._kubernetes import kubernetes_client

        source = kubernetes_client(kubernetes, workers)
    elif workers is None and (active := _active()):
        yield Connection(active)
        return
    else:
        source = _local(workers or CPU_COUNT, verbose)
    with source as connection, _as_current(connection.client):
        if link := connection.client.dashboard_link:
            say(f"Dashboard: {without_credentials(link)}")
        yield connection


def _active() -> Client | None:
    try:
        return get_client()
    except ValueError:
        return None


_current: list[ContextVar[Any]] = []  # Dask's variable for a thread's client, once it is known
_finding = threading.Lock()


@contextmanager
def _as_current(client: Client) -> Iterator[None]:
    """Make a client the one that `dask.compute` uses, in this thread only.

    `Client.as_current` sets a context variable, but it also changes the configuration of all
    threads, whose own computations then fail. So it is entered only once, to find that variable.
    """
    with _finding:
        if not _current:
            with client.as_current():
                _current.extend(name for name, value in copy_context().items() if value is client)
    before = _current[0].get(None)
    _current[0].set(client)
    try:
        yield
    finally:
        _current[0].set(before)


@contextmanager
def _remote(address: str) -> Iterator[Connection]:
    try:
        # A job that starts along with its scheduler sets Dask's own variable, to wait longer.
        patience = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", _CONNECT_SECONDS)
        client = Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise StudyError(
            f"no Dask scheduler answers at {without_credentials(address)}. Check that it runs, "
            "and give its address like tcp://host:8786."
        ) from None
    try:
        yield Connection(client)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=2)


@contextmanager
def _local(workers: int, verbose: bool) -> Iterator[Connection]:
    try:
        process = _head_start.take() or _head_start.ClusterProcess(
            verbose,
            modules=[name for name in list(sys.modules) if name.startswith("study.studies.")],
            config={key: dask.config.get(key, None) for key in _SHARED_CONFIG},
        )
    except OSError as error:
        raise StudyError(
            f"cannot start a local cluster: {error.strerror}. Free some memory or processes, or "
            "give --scheduler."
        ) from None
    try:
        if (address := process.start(workers)) is None:
            raise StudyError("the local cluster did not start. Add --verbose to see why.")
        with _remote(address) as connection:
            yield LocalConnection(connection.client)
    finally:
        process.end()

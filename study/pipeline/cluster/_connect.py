"""Getting a Dask client: a local cluster, a scheduler's address, or Kubernetes."""

import logging
import os
import sys
import types
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NamedTuple

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, get_client

from study import _checks, _head_start
from study._errors import StudyError
from study._garbage import spare_collections
from study._progress import say, without_credentials
from study._types import Address

_CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    "distributed.nanny.pre-spawn-environ": _head_start.WORKER_ENVIRONMENT,
    "distributed.worker.profile.interval": "100ms",
    "distributed.admin.tick.interval": "200ms",
}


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


@contextmanager
def connect(where: Where) -> Iterator[Connection]:
    """Yield a client. What is started here is closed here."""
    where.check()
    workers, scheduler, kubernetes, _ = where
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
        source = _local(workers or CPU_COUNT)
    with _quiet(), source as connection:
        if link := connection.client.dashboard_link:
            say(f"Dashboard: {without_credentials(link)}")
        yield connection


def _active() -> Client | None:
    try:
        return get_client()
    except ValueError:
        return None


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask's log out of the user's way: what matters is raised as an error of our own."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "tornado", "bokeh", "asyncio", "distributed.client")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _remote(address: str) -> Iterator[Connection]:
    try:
        # A job that starts along with its scheduler sets Dask's own variable, to wait longer.
        patience = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", _CONNECT_SECONDS)
        client = Client(address, timeout=patience)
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
def _local(workers: int) -> Iterator[Connection]:
    # A spawned process first runs the main script again, which a plain script does not survive.
    # Our tasks need nothing from it, so it is hidden for as long as workers may be started.
    main, environment = sys.modules["__main__"], dict(os.environ)
    sys.modules["__main__"] = types.ModuleType("__main__")
    cluster = None
    try:
        method = {"distributed.worker.multiprocessing-method": _head_start.start_method()}
        with dask.config.set(_LOCAL_SETTINGS | method):
            with _head_start.interrupts_held(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Port .* is already in use")
                cluster = LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:8787",
                    worker_dashboard_address="127.0.0.1:0",
                    silence_logs=logging.CRITICAL + 1,
                )
            with Client(cluster) as client:
                client.run(spare_collections)
                yield Connection(client)
    finally:
        if cluster is not None:
            with suppress(Exception):
                cluster.close()
        sys.modules["__main__"] = main
        for name in os.environ.keys() - environment.keys():  # what the nannies set for workers
            del os.environ[name]
        os.environ.update(environment)

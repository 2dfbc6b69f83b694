"""A cluster in use: its workers checked as they come, and its failures explained."""

import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, cast

from distributed import Future, KilledWorker
from distributed.comm import CommClosedError

from study._errors import StudyError
from study._progress import say
from study.pipeline._graph import Layer
from study.pipeline.cluster import _preflight
from study.pipeline.cluster._connect import Connection, Where, connect
from study.pipeline.store._location import Location

RESUME = "Run the same command again to resume."
_LOOK_SECONDS = 3.0  # between two looks at who has joined, or why nobody has


class Session:
    def __init__(self, connection: Connection) -> None:
        self.client, self._why_waiting = connection
        self._checked: set[str] = set()
        self._said, self._looked = "", 0.0

    def check_workers(self) -> None:
        """Refuse the workers that have joined with another Python, or another eos-study."""
        present = set(self.client.nthreads())
        if new := present - self._checked:
            _preflight.check_workers(self.client, sorted(new))
            self._checked |= new
        if not present:
            text = f"Waiting for a worker to join the scheduler. {self._why_waiting()}".strip()
            if text != self._said:
                say(text)
            self._said = text
        self._looked = time.monotonic()

    def await_worker(self) -> None:
        """Wait for one worker. An adaptive cluster starts none until there is a task for it."""
        self.check_workers()
        if not self._checked:
            arrived: SimpleQueue[Future] = SimpleQueue()
            task = self.client.submit(int, key=f"ask-for-a-worker-{uuid.uuid4().hex}")
            task.add_done_callback(arrived.put)
            self._next(arrived)
            self.check_workers()

    def check_storage(self, location: Location) -> None:
        self.check_workers()
        _preflight.check_storage(self.client, location, sorted(self._checked))

    def results(self, graph: Layer, keys: list[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each chunk's index and outcome as it arrives, and stop at the first error."""
        if not keys:
            return
        futures = self.client.get(graph, keys, sync=False)
        arrived: SimpleQueue[Future] = SimpleQueue()
        for future in futures:
            future.add_done_callback(arrived.put)
        try:
            for _ in futures:
                future = self._next(arrived)
                if isinstance(outcome := future.result(), StudyError):
                    raise outcome
                yield cast(tuple[str, int], future.key)[1], outcome
        finally:
            for future in futures:
                with suppress(Exception):
                    future.release()

    def _next(self, arrived: "SimpleQueue[Future]") -> Future:
        # Dask's own waits outlast a dead scheduler, while the client tries to reconnect.
        while self.client.status == "running":
            if time.monotonic() > self._looked + _LOOK_SECONDS:
                self.check_workers()
            with suppress(Empty):
                return arrived.get(timeout=0.5)
        raise CommClosedError


@contextmanager
def session(where: Where) -> Iterator[Session]:
    """Yield a cluster that can run our tasks, and explain the loss of a part of it."""
    with connect(where) as connection:
        current = Session(connection)
        try:
            _preflight.check_scheduler(current.client)
            current.await_worker()
            yield current
        except StudyError:
            raise
        except Exception as error:
            lost = isinstance(error, CommClosedError | CancelledError)
            if lost or current.client.status != "running":
                raise StudyError(f"the connection to the scheduler was lost. {RESUME}") from None
            current.check_workers()  # one that has just joined may be the cause
            if isinstance(error, KilledWorker):
                raise StudyError(
                    f"one chunk killed several workers. Give them more memory. {RESUME}"
                ) from None
            raise

"""A cluster in use: its workers checked as they come, and its failures explained."""

import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from distributed import Future, KilledWorker
from distributed.comm import CommClosedError

from study._errors import StudyError
from study._progress import bar, say
from study.pipeline._graph import Layer, shared_layer
from study.pipeline._work import Shared
from study.pipeline.cluster import _preflight
from study.pipeline.cluster._connect import Connection, LocalConnection, Where, connect
from study.pipeline.cluster._mapped import apply, held
from study.pipeline.cluster._watch import INSTALL, Watch
from study.pipeline.store._location import Location

Item = TypeVar("Item")
Result = TypeVar("Result")

RESUME = "Run the same command again to resume."
_LOOK_SECONDS = 3.0  # between two looks at who has joined, or why nobody has
_AHEAD = 4  # tasks of `map` for each worker, and for two more that may yet join
_MOST_SHARED = 2  # not one, as works that run at once may ask slightly out of turn


class Session:
    """Several threads may run works on one session."""

    def __init__(self, connection: Connection, verbose: bool = False) -> None:
        self.client, self._why_waiting = connection
        is_local = isinstance(connection, LocalConnection)
        self.watch = None if is_local else Watch(self.client, verbose)
        self._present: set[str] = set()
        self._said, self._looked = "", 0.0
        self._shared: dict[str, list[Future]] = {}  # by identity, the oldest first
        self._lock = threading.Lock()

    def check_workers(self) -> None:
        """Refuse the workers that have joined with another Python, or another eos-study."""
        with self._lock:
            self._present = set(self.client.nthreads())
            if self.watch:
                self.watch.look(self._present)
            if not self._present:
                text = f"Waiting for a worker to join the scheduler. {self._why_waiting()}".strip()
                if text != self._said:
                    say(text)
                self._said = text
            self._looked = time.monotonic()

    def await_worker(self) -> None:
        """Wait for one worker. An adaptive cluster starts none until there is a task for it."""
        self.check_workers()
        if not self._present:
            self._result(self.client.submit(int, key=f"ask-for-a-worker-{uuid.uuid4().hex}"))
            self.check_workers()

    def check_storage(self, location: Location) -> None:
        self.check_workers()
        _preflight.check_storage(self.client, location, sorted(self._present))

    def hold(self, shared: Shared | None) -> list[Future]:
        """Start shared tasks that have an identity, unless a recent work has, and keep them."""
        if not (shared and shared.identity):
            return []
        with self._lock:
            if shared.identity not in self._shared:
                if len(self._shared) == _MOST_SHARED:
                    del self._shared[next(iter(self._shared))]
                tasks = shared_layer(shared, uuid.uuid4().hex)
                self._shared[shared.identity] = self.client.get(tasks, list(tasks), sync=False)
            return self._shared[shared.identity]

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

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        title: str,
        unit: str,
        sizes: Sequence[int] | None = None,
    ) -> Iterator[Result]:
        """Yield `function(item)` for each item in order, computed on the workers.

        Only a few tasks for each worker are in flight. On the progress bar, an item counts for as
        many units as `sizes` says, or else for one.
        """
        token = uuid.uuid4().hex
        # Sent once. Inside a partial, Dask does not search a value for futures or rebuild it.
        sent = self.client.submit(partial(held, function), key=f"send-function-{token}")
        tasks = (
            self.client.submit(partial(apply, item), sent, key=(f"{title}-{token}", place))
            for place, item in enumerate(items)
        )
        flying: deque[Future] = deque()
        with bar(title, len(items) if sizes is None else sum(sizes), unit) as progress:
            for place in range(len(items)):
                room = _AHEAD * (len(self._present) + 2) - len(flying)
                flying.extend(islice(tasks, max(room, 0)))
                result = self._result(flying.popleft())
                progress.update(1 if sizes is None else sizes[place])
                yield result

    def _result(self, future: Future) -> Any:
        arrived: SimpleQueue[Future] = SimpleQueue()
        future.add_done_callback(arrived.put)
        if isinstance(outcome := self._next(arrived).result(), StudyError):
            raise outcome
        return outcome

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
        current = Session(connection, where.verbose)
        try:
            if current.watch:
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
            if (
                isinstance(error, KilledWorker)
                and current.watch
                and current.watch.has_unfit_workers
            ):
                raise StudyError(
                    f"one chunk went to several workers that cannot run it. {INSTALL} {RESUME}"
                ) from None
            if isinstance(error, KilledWorker):
                raise StudyError(
                    f"one chunk killed several workers. Give them more memory. {RESUME}"
                ) from None
            raise
        finally:
            interrupted = isinstance(sys.exception(), KeyboardInterrupt)
            if current.watch and current.client.status == "running" and not interrupted:
                with suppress(OSError):  # the scheduler may be gone
                    current.watch.relay_logs()
                    current.watch.tell_of_deaths()


@contextmanager
def lazy_session(where: Where) -> Iterator[Callable[[], Session]]:
    """Yield a function that returns the session, whose cluster starts at the first call."""
    where.check()
    with ExitStack() as stack:
        yield cache(lambda: stack.enter_context(session(where)))

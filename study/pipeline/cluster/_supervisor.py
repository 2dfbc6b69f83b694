"""The process that holds a local cluster. `study._head_start` starts it.

It imports the libraries once, and on Linux the scheduler and the workers are copies of it, ready at
once. It replaces a worker that dies, and it ends them all when its caller says so or is gone.
"""

import gc
import logging
import multiprocessing.connection
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NoReturn, TextIO

from study._garbage import spare_collections
from study._head_start import READY

_LOOK_SECONDS = 0.2  # between two looks at the workers' memory
# Bytes for a worker, however many there are: the libraries that all share count against each.
_LEAST_MEMORY = 2**30
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.admin.tick.interval": "200ms",
}


class _Parts:
    """The processes that were started here, and the folder that they spill to."""

    def __init__(self) -> None:
        # Elsewhere than on Linux, it is not safe to fork.
        self.context: Any = multiprocessing.get_context(
            "fork" if sys.platform == "linux" else "spawn"
        )
        self._lock = threading.RLock()
        self._scratch: str | None = None

    def scratch(self, parent: str | None) -> str:
        with self._lock:
            if parent:
                os.makedirs(parent, exist_ok=True)
            self._scratch = tempfile.mkdtemp(prefix="eos-study-", dir=parent)
            return self._scratch

    def start(self, function: Callable[..., None], *arguments: Any) -> Any:
        with self._lock:
            process = self.context.Process(target=function, args=arguments)
            process.start()
            return process

    def end(self, *_: Any) -> NoReturn:
        """End everything at once: the workers hold nothing that a store depends on."""
        with self._lock:
            try:
                children = multiprocessing.active_children()
                for child in children:
                    child.kill()
                for child in children:
                    child.join()
                if self._scratch:
                    shutil.rmtree(self._scratch, ignore_errors=True)
            finally:
                os._exit(0)


def supervise(verbose: bool, modules: list[str], config: dict[str, Any]) -> None:
    """Run a scheduler and its workers until the caller ends them."""
    spare_collections()
    parts, caller = _Parts(), os.getppid()
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a task prints must not fill the pipe to the caller
    signal.signal(signal.SIGTERM, parts.end)
    counts: SimpleQueue[int] = SimpleQueue()
    threading.Thread(target=_heed_caller, args=(counts, parts), daemon=True).start()
    try:
        if not verbose:
            logging.disable()
        _import(modules)
        _run(parts, counts.get(), verbose, config, answers, caller)
    except Exception:
        logging.getLogger("distributed").exception("The local cluster has failed.")
    finally:
        parts.end()


def _heed_caller(counts: SimpleQueue[int], parts: _Parts) -> None:
    """Take the number of workers from the caller. Anything else from it means the end."""
    # Not through sys.stdin, whose lock a forked process would find taken.
    while (message := os.read(0, 64).strip()).isdigit():
        counts.put(int(message))
    parts.end()


def _import(modules: list[str]) -> None:
    from distributed.versions import get_versions

    get_versions()  # each part calls this as it starts, and it imports what it reports on
    for name in ("study.pipeline.cluster._nodes", "study.pipeline.store._tasks", *modules):
        with suppress(Exception):  # the task that needs the module reports its fault
            import_module(name)
    gc.freeze()  # or a collection in a copy would touch, and so copy, all of these pages


def _run(
    parts: _Parts, count: int, verbose: bool, config: dict[str, Any], answers: TextIO, caller: int
) -> None:
    import dask
    import psutil
    from distributed.system import MEMORY_LIMIT

    from study.pipeline.cluster import _nodes

    dask.config.update(dask.config.config, config)
    dask.config.set(_SETTINGS)
    dask.config.set(temporary_directory=parts.scratch(dask.config.get("temporary-directory", None)))
    common = dask.config.config, verbose
    limit = max(MEMORY_LIMIT // count, min(MEMORY_LIMIT, _LEAST_MEMORY))
    fatal_share = dask.config.get("distributed.worker.memory.terminate")

    news, to_here = parts.context.Pipe(duplex=False)
    scheduler = parts.start(_nodes.scheduler, *common, count, to_here)
    to_here.close()
    address = news.recv()
    workers = [parts.start(_nodes.worker, *common, address, limit) for _ in range(count)]
    is_ready = False
    # A process that the caller has forked may keep our standard input open after its death.
    while scheduler.is_alive() and os.getppid() == caller:
        awaited = [news, *(worker.sentinel for worker in workers)]
        if news in multiprocessing.connection.wait(awaited, _LOOK_SECONDS):
            news.recv()  # that all workers have joined
            is_ready = True
            print(READY + address, file=answers, flush=True)
        for place, worker in enumerate(workers):
            if worker.exitcode is not None:
                if not is_ready or worker.exitcode == _nodes.CANNOT_START:
                    return
                workers[place] = parts.start(_nodes.worker, *common, address, limit)
            elif fatal_share:  # as Dask's nanny would, before the machine runs out of memory
                with suppress(psutil.Error):
                    if psutil.Process(worker.pid).memory_info().rss > fatal_share * limit:
                        worker.kill()

"""A head start for local workers, in the processes that are ours alone.

While the command imports its libraries and starts a scheduler, a fork server imports what the
workers need, and loads the solver. Each worker is then a copy of it, ready at once.
"""

import atexit
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

WORKER_ENVIRONMENT = {
    # Dask's default makes glibc map and unmap every array, which costs more than filling it.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}
_started: list[int] = []


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Block Ctrl-C for a moment. Workers inherit that, so they wait to be closed in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # which would lift the block if it started later
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def begin(modules: list[str]) -> None:
    """Start the fork server, on Linux. Elsewhere it is not safe to fork."""
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver

    before = dict(os.environ)
    os.environ.update(WORKER_ENVIRONMENT)
    try:
        with suppress(OSError), interrupts_held():  # such as a temporary folder that is full
            forkserver.set_forkserver_preload(["study._forked", *modules])
            forkserver.ensure_running()
            _started.append(forkserver._forkserver._forkserver_pid)  # type: ignore[attr-defined]
            atexit.register(_end)
    finally:
        os.environ.clear()
        os.environ.update(before)


def _end() -> None:
    """End the server, which may still be importing if the command was refused at once."""
    with suppress(OSError):
        os.kill(_started[0], signal.SIGKILL)


def start_method() -> str:
    return "forkserver" if _started else "spawn"

"""Starting and ending the process that holds a local cluster.

The scheduler and the workers run outside the caller's process, which so stays as it is. This
module imports nothing heavy: the command starts that process first, and the two then import their
libraries at the same time. `pipeline/cluster/_supervisor.py` is what runs in it.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

READY = "eos-study cluster: "  # starts the line that says where the scheduler listens
_ENVIRONMENT = {
    # By default glibc maps and unmaps every large array, which costs more than filling it.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "PYTHONSAFEPATH": "1",  # keeps the current folder off the module path
}
# It takes the caller's module path, and the very copy of this package that the caller has.
_PROGRAM = """
import importlib.machinery, importlib.util, json, sys
with open(0, "rb", buffering=0, closefd=False) as given:
    sys.path[:], home, orders = json.loads(given.readline())
spec = importlib.machinery.PathFinder.find_spec("study", [home])
sys.modules["study"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["study"])
importlib.import_module("study.pipeline.cluster._supervisor").supervise(**orders)
"""


class ClusterProcess:
    """The process of a local cluster. It ends when its standard input does, so with its caller.

    Parameters
    ----------
    verbose : bool
        Let the scheduler and the workers log to standard error.
    modules : list of str
        What to import once for all workers.
    config : dict
        Settings of Dask, on top of those in its files and in the environment.
    """

    def __init__(self, verbose: bool, modules: list[str], config: dict[str, Any]) -> None:
        flags = ["-P", "-E"] if sys.flags.ignore_environment else ["-P"]
        with _interrupts_held():
            self._process = subprocess.Popen(
                [sys.executable, *flags, "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if sys.__stderr__ else subprocess.DEVNULL,
                env=os.environ | _ENVIRONMENT,
            )
        home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
        self._send([sys.path, home, {"verbose": verbose, "modules": modules, "config": config}])

    def _send(self, message: Any) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended, which `start` tells
            self._process.stdin.write(json.dumps(message, default=str).encode() + b"\n")
            self._process.stdin.flush()

    def start(self, workers: int) -> str | None:
        """Start a scheduler and workers. Return its address, or None if they failed."""
        self._send(workers)
        assert self._process.stdout
        for line in self._process.stdout:
            _, found, address = line.decode(errors="replace").partition(READY)
            if found:
                return address.strip()
        return None

    def end(self) -> None:
        if self._process.returncode is None:
            try:
                self._process.communicate(b"end\n", timeout=10)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C in this thread for a moment. A child inherits that, and waits to be ended."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_early: ContextVar[ClusterProcess | None] = ContextVar("early", default=None)


@contextmanager
def head_start(verbose: bool, modules: list[str]) -> Iterator[None]:
    """Start the process now, for the first call inside the block that needs a cluster."""
    try:
        process = ClusterProcess(verbose, modules, {})
    except OSError:  # it is tried again, and explained, when the cluster is needed
        yield
        return
    _early.set(process)
    try:
        yield
    finally:
        _early.set(None)
        process.end()


def take() -> ClusterProcess | None:
    """Return the process that was started early, if there is one and it has not been used."""
    process = _early.get()
    _early.set(None)
    return process

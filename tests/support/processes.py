"""Real processes on loopback, each ended by its own id."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

COMMAND = [sys.executable, "-m", "study"]
DASK = [sys.executable, "-m", "dask"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def chunks_done(store):
    return len(list(Path(store).glob("checksums/crc32/*.0")))


class Processes:
    """Starts each process in a folder of its own, with its output in a file there."""

    def __init__(self, folder):
        self.folder, self.started = Path(folder), []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            self.kill(process)

    def start(self, *arguments, env=None, cwd=None):
        home = self.folder / f"process-{len(self.started)}"
        home.mkdir(parents=True)
        with (home / "log").open("w") as log:
            process = subprocess.Popen(
                list(map(str, arguments)),
                cwd=cwd or home,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)} | (env or {}),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        process.log = (home / "log").read_text
        self.started.append(process)
        return process

    @staticmethod
    def kill(process):
        if process.poll() is None:
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()
        process.wait()

    def scheduler(self, port=None):
        port = port or free_port()
        process = self.start(
            *DASK, "scheduler", "--host", "127.0.0.1", "--port", port, "--no-dashboard",
            "--dashboard-address", "127.0.0.1:0",
        )  # fmt: skip
        process.address, process.port = f"tcp://127.0.0.1:{port}", port
        wait_until(lambda: is_listening(port))
        return process

    def worker(self, scheduler, env=None):
        return self.start(
            *DASK, "worker", scheduler.address, "--host", "127.0.0.1", "--nthreads", 1,
            "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", env=env,
        )  # fmt: skip

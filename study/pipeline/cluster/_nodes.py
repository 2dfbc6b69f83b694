"""The scheduler and a worker of a local cluster, each as the whole life of a process."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from multiprocessing.connection import Connection

import dask
from distributed import Scheduler, Worker
from tornado import web

from study._garbage import spare_collections
from study._types import Json

CANNOT_START = 78  # the exit status of a worker that it would be useless to replace
_LOOPBACK = "127.0.0.1"


def _settle(config: Json, verbose: bool) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    spare_collections()
    dask.config.update(dask.config.config, config)
    if not verbose:  # what matters reaches the user as an error of our own
        logging.disable()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(0)


def _add_dashboard(server: Scheduler) -> None:
    """Load the dashboard at its first visit: Bokeh takes longer to load than many a study runs."""

    class FirstVisit(web.RequestHandler):
        def get(self) -> None:
            from distributed.dashboard.scheduler import connect

            if stand_in in server.http_application.applications:
                server.http_application.applications.remove(stand_in)
                connect(server.http_application, server.http_server, server)
            self.redirect("/" + (self.request.uri or "").lstrip("/\\"))

    stand_in = web.Application([(".*", FirstVisit)])
    server.http_application.add_application(stand_in)


def scheduler(config: Json, verbose: bool, workers: int, news: Connection) -> None:
    """Run a scheduler. Send its address, and send again once so many workers have joined."""

    async def serve() -> None:
        async with Scheduler(
            host=_LOOPBACK, port=0, dashboard=False, dashboard_address=f"{_LOOPBACK}:8787"
        ) as server:
            _add_dashboard(server)
            news.send(server.address)
            while len(server.running) < workers:
                await asyncio.sleep(0.005)
            news.send(None)
            await server.finished()

    _settle(config, verbose)
    warnings.filterwarnings("ignore", "Port .* is already in use")
    asyncio.run(serve())


def worker(config: Json, verbose: bool, address: str, memory_limit: int) -> None:
    """Run a worker with one thread and so many bytes."""

    async def serve() -> int:
        try:
            server = await Worker(
                address,
                nthreads=1,
                memory_limit=memory_limit,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
            )
        except Exception:
            logging.getLogger("distributed").exception("A worker cannot start.")
            return CANNOT_START
        await server.finished()
        return 0

    _settle(config, verbose)
    sys.stdout = sys.stderr  # which is flushed line by line, as this process ends by a kill
    os._exit(asyncio.run(serve()))

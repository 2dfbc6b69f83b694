import os
import shutil
import signal
from typing import NamedTuple

import pytest
from distributed import Client
from hypothesis import HealthCheck, settings
from support import SMALL
from support.processes import Processes

import study
from study.cli._main import main

os.environ.update(
    AWS_EC2_METADATA_DISABLED="true", AWS_ACCESS_KEY_ID="dummy", AWS_SECRET_ACCESS_KEY="dummy"
)
# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def threads():
    """A cluster inside this process, which starts in no time."""
    with Client(
        processes=False,
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        set_as_default=False,
    ) as client:
        yield client


@pytest.fixture(scope="session")
def run(threads):
    def run(*arguments, **settings):
        return study.run(*arguments, scheduler=threads.scheduler.address, **settings)

    return run


@pytest.fixture(scope="session")
def small_store(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "small.zarr"
    run("mocks", path, **SMALL)
    return path


@pytest.fixture
def store(small_store, tmp_path):
    """A copy of the small store, to damage."""
    return shutil.copytree(small_store, tmp_path / "copy.zarr")


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path / "processes") as started:
        yield started


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        return Outcome(main(list(map(str, arguments))), *capsys.readouterr())

    return call

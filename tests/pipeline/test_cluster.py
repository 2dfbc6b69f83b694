"""Runs with real processes, and what happens when they break."""

import os
import re
import shutil
import signal
import sys
import threading
import urllib.request
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import psutil
import pytest
import soak
from distributed import Client, LocalCluster
from support import ROOT, SMALL, assert_same_store, s3
from support.processes import COMMAND, chunks_done, free_port, is_alive, is_listening, wait_until

import study
from study.pipeline.cluster import _connect as _cluster
from study.pipeline.cluster import _preflight

SECRET = "dummy-hunter2"


@pytest.fixture(scope="module")
def undisturbed(run, tmp_path_factory):
    return run("mocks", tmp_path_factory.mktemp("whole") / "s.zarr", **soak.SETTINGS)


@pytest.mark.parametrize("seed", range(3), ids=soak.VICTIMS)
def test_run__resumes_after_kill_9(tmp_path, undisturbed, seed):
    assert soak.trial(seed, tmp_path, undisturbed)[1] < soak.CHUNKS


def test_run__survives_workers_that_come_and_go(processes, tmp_path, undisturbed):
    scheduler, out = processes.scheduler(), tmp_path / "s.zarr"
    first = processes.worker(scheduler)
    client = processes.start(
        *COMMAND, "run", *soak.FLAGS, "--out", out, "--scheduler", scheduler.address
    )
    wait_until(lambda: chunks_done(out) >= 4)
    first.terminate()
    first.wait()
    assert chunks_done(out) < soak.CHUNKS
    processes.worker(scheduler)
    assert client.wait(90) == 0, client.log()
    assert_same_store(study.open(out), undisturbed)


def test_run__locally_is_on_loopback_and_stops_cleanly_on_ctrl_c(processes, tmp_path):
    out = tmp_path / "s.zarr"
    client = processes.start(*COMMAND, "run", "transitions", "--out", out, "--workers", 2)
    wait_until(lambda: chunks_done(out))
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    listening = [c for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    with urllib.request.urlopen(re.search(r"Dashboard: (\S+)", client.log())[1]) as page:
        assert b"Bokeh" in page.read()
    os.killpg(client.pid, signal.SIGINT)  # as a terminal does
    assert client.wait(30) == 130
    assert client.log().splitlines()[-1].endswith("run the same command to resume.")
    assert "Traceback" not in client.log()
    wait_until(lambda: not any(map(is_alive, family)), 10)


def test_run__from_a_plain_script_is_quiet(processes, tmp_path, small_store):
    out, script = tmp_path / "s.zarr", tmp_path / "script.py"
    script.write_text(f"import study\nprint('once')\nstudy.run('mocks', {str(out)!r}, **{SMALL})\n")
    process = processes.start(sys.executable, script)
    assert process.wait(120) == 0, process.log()
    said = [line.split(":")[0] for line in process.log().splitlines()]
    assert sorted(set(said)) == ["Dashboard", "mocks", "once"], process.log()
    assert said.count("once") == 1
    assert_same_store(study.open(out), study.open(small_store))


def test_run__into_s3_equals_a_local_run(processes, small_store):
    scheduler = processes.scheduler()
    workers = [processes.worker(scheduler) for _ in range(2)]
    with s3.bucket("results") as endpoint:
        options = {"endpoint_url": endpoint, "key": "dummy", "secret": SECRET}
        where = {"scheduler": scheduler.address, "storage_options": options}
        study.run("mocks", "s3://results/s.zarr", **SMALL | {"segments": 4, "sample": 8}, **where)
        ds = study.run("mocks", "s3://results/s.zarr", **SMALL, **where, overwrite=True)
        assert_same_store(ds, study.open(small_store))
    assert SECRET not in str(ds.attrs) + "".join(p.log() for p in (scheduler, *workers))


def test_run__refuses_workers_with_storage_of_their_own(processes):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    # Each process has its own memory://, as each machine has its own disk.
    with pytest.raises(study.StudyError, match="does not see the store"):
        study.run("mocks", "memory://private.zarr", **SMALL, scheduler=scheduler.address)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("__version__ = '0.1'", "has eos-study 0.1"),
        ("raise ImportError", "does not have eos-study"),
    ],
)
def test_run__refuses_a_worker_without_this_version(processes, tmp_path, source, message):
    (tmp_path / "other" / "study").mkdir(parents=True)
    (tmp_path / "other" / "study" / "__init__.py").touch()
    (tmp_path / "other" / "study" / "_version.py").write_text(source)
    scheduler = processes.scheduler()
    processes.worker(scheduler, {"PYTHONPATH": str(tmp_path / "other")})
    with pytest.raises(study.StudyError, match=message):
        study.run("mocks", tmp_path / "s.zarr", **SMALL, scheduler=scheduler.address)
    assert not (tmp_path / "s.zarr").exists()


def test_run__says_that_no_scheduler_answers(cli, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 1)
    status, _, err = cli("run", "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert (status, err.count("\n")) == (2, 1)
    assert "no Dask scheduler answers" in err


class Denying(BaseHTTPRequestHandler):
    def deny(self):
        body = f"<Error><Code>AccessDenied</Code><Message>Denied to {SECRET}</Message></Error>"
        self.send_response(403)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_PUT = deny


def test_run__says_that_a_bucket_is_denied_and_shows_no_secret(processes):
    with HTTPServer(("127.0.0.1", 0), Denying) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        endpoint = f"http://127.0.0.1:{server.server_port}"
        env = {"AWS_ENDPOINT_URL": endpoint, "AWS_SECRET_ACCESS_KEY": SECRET}
        client = processes.start(*COMMAND, "run", "--out", "s3://results/s.zarr", env=env)
        assert client.wait(60) == 2
        server.shutdown()
    assert re.fullmatch(
        r"error: cannot read s3://results/s.zarr: Denied to \*\*\*.*\n", client.log()
    )


def test_run__on_an_adaptive_cluster_with_no_workers_yet(tmp_path, small_store):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(
        n_workers=0, processes=False, worker_dashboard_address="127.0.0.1:0", **loopback
    ) as cluster:
        cluster.adapt(maximum=1, interval="100ms")
        ds = study.run("mocks", tmp_path / "s.zarr", **SMALL, scheduler=cluster.scheduler_address)
    assert_same_store(ds, study.open(small_store))


def test_run__names_both_pythons_and_sends_no_code(run, tmp_path, monkeypatch):
    monkeypatch.setattr(_preflight, "sys", SimpleNamespace(version_info=(3, 99, 0)))
    monkeypatch.delattr(Client, "run_on_scheduler")
    with pytest.raises(
        study.StudyError, match=r"scheduler has Python 3\.\d+, and this is Python 3.99"
    ):
        run("mocks", tmp_path / "s.zarr", **SMALL)


def test_run__checks_a_worker_that_joins_later(processes, tmp_path):
    shutil.copytree(ROOT / "study", tmp_path / "other" / "study")
    (tmp_path / "other" / "study" / "_version.py").write_text("__version__ = '0.1'")
    scheduler, out = processes.scheduler(), tmp_path / "s.zarr"
    processes.worker(scheduler)
    client = processes.start(
        *COMMAND, "run", "transitions", "--out", out, "--scheduler", scheduler.address
    )
    wait_until(lambda: chunks_done(out))
    processes.worker(scheduler, {"PYTHONPATH": str(tmp_path / "other")})
    assert client.wait(90) == 2
    assert "has eos-study 0.1" in client.log()


def test_run__says_once_that_late_workers_lack_the_package(processes, tmp_path, undisturbed):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "study.py").write_text("raise ModuleNotFoundError('no study here')")
    scheduler, out = processes.scheduler(), tmp_path / "s.zarr"
    sound = psutil.Process(processes.worker(scheduler).pid)
    client = processes.start(
        *COMMAND, "run", *soak.FLAGS, "--out", out, "--scheduler", scheduler.address
    )
    wait_until(lambda: chunks_done(out))
    sound.suspend()  # so that work is left for the late ones
    late = [processes.worker(scheduler, {"PYTHONPATH": str(tmp_path / "other")}) for _ in range(2)]
    wait_until(lambda: all(worker.poll() is not None for worker in late))
    sound.resume()
    assert client.wait(90) == 0, client.log()
    assert client.log().count("does not have eos-study") == 1, client.log()
    assert_same_store(study.open(out), undisturbed)


@pytest.mark.parametrize("kind", ["local", "ftp", "s3"])
def test_run__into_any_url_even_with_brackets(run, processes, tmp_path, small_store, kind):
    with ExitStack() as stack:
        url, options = f"local://{tmp_path}/a[1].zarr", None
        if kind == "s3":
            url, options = (
                "s3://results/a[1].zarr",
                {"endpoint_url": stack.enter_context(s3.bucket("results"))},
            )
        if kind == "ftp":
            port = free_port()
            processes.start(
                sys.executable,
                "-m",
                "pyftpdlib",
                "-w",
                "-i",
                "127.0.0.1",
                "-p",
                port,
                "-d",
                tmp_path,
            )
            wait_until(lambda: is_listening(port))
            url = f"ftp://127.0.0.1:{port}/a[1].zarr"
        run("mocks", url, **SMALL | {"segments": 4, "chunk_size": 512}, storage_options=options)
        ds = run(
            "mocks", url, **SMALL | {"chunk_size": 512}, storage_options=options, overwrite=True
        )
        assert study.summary(ds) == study.summary(small_store)

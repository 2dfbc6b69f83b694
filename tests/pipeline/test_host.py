"""A local cluster, as seen from the process and the folder that it is started in."""

import os
import shutil
import signal
import sys
import sysconfig
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import psutil
import pytest
import soak
import xarray as xr
from distributed import futures_of, get_worker
from distributed.system import MEMORY_LIMIT
from support import SMALL, assert_same_store
from support.processes import COMMAND, chunks_done, is_alive, wait_until

import study
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import session

SCRIPT = shutil.which("eos-study", path=sysconfig.get_path("scripts"))
LIBRARIES = ["numpy", "dask", "distributed", "zarr", "bokeh", "lz4", "numba", "scipy", "psutil"]
STANDARD = ["random", "json", "logging", "signal", "argparse", "multiprocessing", "subprocess"]


def python(processes, folder, source):
    """Run a script with no `__main__` guard, and return what it has printed."""
    (folder / "script.py").write_text(textwrap.dedent(source))
    process = processes.start(sys.executable, folder / "script.py")
    assert process.wait(180) == 0, process.log()
    return process.log()


@pytest.mark.parametrize(
    ("command", "more"),
    [([SCRIPT], ["study", "study/__init__", "typing", "difflib"]), (COMMAND, [])],
    ids=["eos-study", "python -m study"],
)
def test_command__imports_nothing_from_the_current_folder(processes, tmp_path, command, more):
    folder = tmp_path / "mine"
    for name in (*LIBRARIES, *STANDARD, *more):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / f"{name}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'a').write('{name} ')")
    process = processes.start(*command, "run", "--sample", 64, "--workers", 1, cwd=folder)
    assert process.wait(120) == 0, process.log()
    assert not (tmp_path / "ran").exists(), (tmp_path / "ran").read_text()
    assert study.open(folder / "mocks.zarr").sizes["eos"] == 64


def test_run__takes_a_family_from_the_script_or_from_beside_it(processes, tmp_path):
    function = "def pressure(p, density, start_pressure): return start_pressure * density**p['a']"
    (tmp_path / "beside.py").write_text(function)
    source = f"""
        import beside, study
        {function}
        found = []
        for out, function in [("a.zarr", pressure), ("b.zarr", beside.pressure)]:
            family = study.Family("own", dict(a=(2, 4)), function)
            found.append(study.run("mocks", out, family=family, sample=4, workers=1))
        print("equal:", found[0].max_mass_residual.equals(found[1].max_mass_residual))
    """
    assert python(processes, tmp_path, source).count("equal: True") == 1


def test_run__in_three_threads_leaves_the_host_as_it_is(processes, tmp_path, small_store):
    source = f"""
        import copy, logging, os, signal, sys, time, warnings
        from concurrent.futures import ThreadPoolExecutor
        import dask, distributed, psutil, study

        def default_client():
            try:
                return distributed.default_client()
            except ValueError:
                return None

        def state():
            loggers = map(logging.getLogger, ["", "distributed", "tornado", "asyncio", "bokeh"])
            return dict(
                main=sys.modules["__main__"],
                path=list(sys.path),
                environment=dict(os.environ),
                client=default_client(),
                config=copy.deepcopy(dask.config.config),
                loggers=[(one.level, list(one.handlers)) for one in loggers],
                disabled=logging.root.manager.disable,
                handlers=[signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)],
                mask=signal.pthread_sigmask(signal.SIG_BLOCK, []),
            )

        def run(number):
            study.run("mocks", f"{tmp_path}/{{number}}.zarr", workers=1, **{SMALL})
            return state()

        # Libraries add their filters and their defaults when they are imported.
        import zarr
        study.run, study.dataset("mocks", sample=1)
        before, filters, seen = state(), list(warnings.filters), []
        with ThreadPoolExecutor(3) as pool:
            runs = [pool.submit(run, number) for number in range(3)]
            while not all(one.done() for one in runs):
                seen.append(state())
                time.sleep(0.05)
        seen += [one.result() for one in runs]
        print("changed:", {{key for one in seen for key in one if one[key] != before[key]}} or None)
        print("filters kept:", warnings.filters == filters)
        print("children:", psutil.Process().children())
    """
    said = python(processes, tmp_path, source)
    assert said.endswith("changed: None\nfilters kept: True\nchildren: []\n"), said
    for number in range(3):
        assert_same_store(study.open(tmp_path / f"{number}.zarr"), study.open(small_store))


def test_session__takes_the_computations_of_its_own_thread_only(threads):
    def on_worker(block):
        try:
            get_worker()
        except ValueError:
            return 0 * block
        return block

    ones = da.ones(4, chunks=2).map_blocks(on_worker)
    with session(Where(scheduler=threads.scheduler.address)) as cluster:
        assert dask.compute(ones.sum()) == (4,)
        assert xr.DataArray(ones).compute().sum() == 4
        assert {future.client for future in futures_of(dask.persist(ones))} == {cluster.client}
        with ThreadPoolExecutor() as pool:
            assert pool.submit(ones.sum().compute).result() == 0
    assert ones.sum().compute() == 0


def running(processes, out):
    """Return a run that has written a chunk, and the processes of its cluster, oldest first."""
    client = processes.start(*COMMAND, "run", *soak.FLAGS, "--out", out, "--workers", 1)
    wait_until(lambda: chunks_done(out))
    (supervisor,) = psutil.Process(client.pid).children()
    parts = sorted(supervisor.children(), key=lambda part: (part.create_time(), part.pid))
    return client, [supervisor, *parts]


@pytest.mark.parametrize("victim", ["command", "supervisor", "scheduler", "worker"])
def test_local_cluster__leaves_no_process_whoever_is_killed(processes, tmp_path, victim):
    client, family = running(processes, tmp_path / "s.zarr")
    names = ["command", "supervisor", "scheduler", "worker"]
    os.kill([client, *family][names.index(victim)].pid, signal.SIGKILL)
    assert client.wait(60) == {"command": -9, "worker": 0}.get(victim, 2), client.log()
    assert "Traceback" not in client.log()
    wait_until(lambda: not any(map(is_alive, family)), 10)
    if victim != "supervisor":
        assert not list(tmp_path.rglob("eos-study-*"))


def test_local_cluster__ends_a_worker_that_outgrows_its_memory():
    def hoard(size):
        held = b"x" * size
        time.sleep(60)
        return len(held)

    share = 400e6 / MEMORY_LIMIT
    limits = {"worker.memory.terminate": share, "scheduler.allowed-failures": 1}
    with (
        dask.config.set({f"distributed.{key}": value for key, value in limits.items()}),
        pytest.raises(study.StudyError, match=r"killed several workers\. Give them more memory"),
        session(Where(workers=1)) as cluster,
    ):
        assert list(cluster.map(abs, [-10], "bytes", "items")) == [10]
        list(cluster.map(hoard, [400_000_000], "bytes", "items"))


def test_local_cluster__that_cannot_start_says_so(tmp_path):
    (tmp_path / "file").touch()
    with (
        dask.config.set(temporary_directory=str(tmp_path / "file" / "folder")),
        pytest.raises(study.StudyError, match=r"did not start\. Add --verbose"),
        session(Where(workers=1)),
    ):
        pass


@pytest.mark.parametrize("verbose", [False, True])
def test_verbose__shows_the_log_of_a_local_cluster(capfd, verbose):
    with session(Where(workers=1, verbose=verbose)):
        pass
    said = capfd.readouterr().err
    assert ["distributed.scheduler" in said, "distributed.worker" in said] == [verbose] * 2


@pytest.mark.parametrize("verbose", [False, True])
def test_verbose__shows_the_log_of_a_cluster_elsewhere(processes, capsys, verbose):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    with session(Where(scheduler=scheduler.address, verbose=verbose)):
        pass
    said = capsys.readouterr().err
    assert [said.count("Scheduler at"), said.count("Start worker at")] == [verbose] * 2

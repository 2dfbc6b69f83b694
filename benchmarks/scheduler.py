"""Measure what Dask costs: the time outside the solver, a task, and quantiles in little memory.

python benchmarks/scheduler.py
"""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from distributed import Client, get_task_stream

import study

WORKERS, CHUNKS, MEMORY_LIMIT = 2, 4096, 400e6


def cluster(workers: int, **more: float) -> Client:
    """Return a client whose scheduler runs in this process, where it can be measured."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return Client(n_workers=workers, threads_per_worker=1, **local, **more)


def shares(store: Path) -> None:
    """Print where the workers' time goes in `run transitions`, from this process's start."""
    with cluster(WORKERS) as client, get_task_stream(client) as stream:
        study.summary(study.run("transitions", store))
    capacity = WORKERS * (time.time() - psutil.Process().create_time())
    seconds: Counter[str] = Counter()
    for task in stream.data:
        for span in task["startstops"]:
            kind = next((k for k in ("solve", "write") if k in str(task["key"])), "quantiles")
            seconds[kind if span["action"] == "compute" else "transfers"] += (
                span["stop"] - span["start"]
            )
    seconds["start-up, idle and shutdown"] = capacity - seconds.total()
    for kind, spent in seconds.items():
        print(f"{kind}: {spent:.1f} s, {spent / capacity:.1%}")


def task_cost(store: Path) -> None:
    """Print the load on this process, which is client and scheduler, from one full graph."""
    with cluster(WORKERS):
        start, before = time.process_time(), psutil.Process().memory_info().rss
        study.run("mocks", store, sample=CHUNKS, chunk_size=1, segments=5)
        spent, grown = time.process_time() - start, psutil.Process().memory_info().rss - before
    print(f"{CHUNKS} chunks: {spent / CHUNKS * 1e3:.1f} ms each; {grown / 1e6:.0f} MB more")


def bounded_quantiles(store: Path) -> None:
    """Take quantiles on a worker that is killed if it passes its limit, and check them."""
    with cluster(1, memory_limit=MEMORY_LIMIT) as client:
        ds, before = study.open(store), client.run(lambda: psutil.Process().pid)
        start = time.perf_counter()
        found = study.quantiles(ds).max_mass_residual
        seconds = time.perf_counter() - start
        survived = client.run(lambda: psutil.Process().pid) == before
    kept = ds.kept.values
    errors, weights = np.abs(ds.max_mass_residual.values[kept]), ds.weight.values[kept]
    wanted = np.quantile(errors, 0.95, axis=0, method="inverted_cdf", weights=weights)
    equal = np.array_equal(found, wanted)
    print(
        f"quantiles of {ds.nbytes / 1e6:.0f} MB on a worker of {MEMORY_LIMIT / 1e6:.0f} MB: "
        f"{seconds:.0f} s; it survived: {survived}; equal to NumPy's: {equal}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        shares(Path(folder, "transitions.zarr"))
        task_cost(Path(folder, "small.zarr"))
        bounded_quantiles(Path(folder, "transitions.zarr"))

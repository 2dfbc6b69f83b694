"""Time whole commands, from the start of the process to its end, and watch their memory.

    python benchmarks/commands.py [NAME ...]

Memory is the peak of the resident sizes: summed over all processes, and of the largest worker.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from tabulate import tabulate

import study

# name: the arguments, and how many times to run them. They take turns, and the median counts.
COMMANDS = {
    "compile": ("solve SLy", 1),  # the first, and so into an empty cache
    "help": ("--help", 9),
    "solve": ("solve SLy", 9),
    "mocks": ("run --workers 2", 3),
    "mocks-1": ("run --workers 1", 3),
    "transitions": ("run transitions --workers 2", 1),
    "transitions-1": ("run transitions --workers 1", 1),
    "17": ("run 17.toml --workers 2", 1),
    "19": ("run 19.toml --workers 2", 1),
    "scipy": ("run --engine scipy --workers 2", 1),
    "infer": ("infer nicer-gw --workers 2", 3),
    "sharp": ("infer sharp.toml --workers 2", 1),
    "agnostic": ("infer nicer-gw --family agnostic --workers 2", 3),
    "sharp-agnostic": ("infer sharp.toml --family agnostic --workers 2", 1),
    "inject-agnostic": ("inject --family agnostic --workers 2", 1),
    "inject": ("inject --workers 2", 1),
    "inject-10": ("inject --sample 10000 --workers 2", 1),
    "optimize": ("optimize --workers 2", 1),
    "reproduce": ("reproduce --out paper --workers 2", 1),
}
# Twenty stars on SLy's curve, each measured to 0.05 M☉ and 0.1 km.
_MASSES = np.linspace(1.2, 2.0, 20)
_RADII = study.solve("SLy", masses=_MASSES)["radius"].values()
SHARP = "effective_samples = 2000\n" + "".join(
    f"[[observations]]\nmass = [{mass}, 0.05]\nradius = [{radius}, 0.1]\n"
    for mass, radius in zip(_MASSES, _RADII, strict=True)
)


def watch(arguments: str) -> tuple[float, int, int, int]:
    """Run a command in an empty folder. Return seconds, then bytes: all, a worker, the client."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        for count in (17, 19):
            Path(folder, f"{count}.toml").write_text(f"recipe = {{segments = {count}}}")
        Path(folder, "sharp.toml").write_text(SHARP)
        command = [sys.executable, "-m", "study", *arguments.split()]
        start, total, worker, client = time.perf_counter(), 0, 0, 0
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                own, *others = (p.memory_info().rss for p in (parent, *parent.children(True)))
                total = max(total, own + sum(others))
                worker, client = max([worker, *others]), max(client, own)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
        return seconds, total, worker, client


if __name__ == "__main__":
    runs = {name: [] for name in ("compile", *(sys.argv[1:] or COMMANDS))}
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for turn in range(max(repeats for _, repeats in COMMANDS.values())):
            for name, found in runs.items():
                if turn < COMMANDS[name][1]:
                    found.append(watch(COMMANDS[name][0]))
    rows = []
    for name, found in runs.items():
        seconds, *sizes = sorted(found)[len(found) // 2]
        rows.append([name, COMMANDS[name][0], seconds, *(size / 1e6 for size in sizes)])
    headers = "", "eos-study", "seconds", "MB, all", "a worker", "the client"
    print(tabulate(rows, headers, floatfmt=("", "", ".2f", ".0f", ".0f", ".0f")))

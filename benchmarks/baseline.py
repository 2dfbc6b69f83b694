"""Time this checkout against an earlier commit, taking turns so that drift touches both alike.

    python benchmarks/baseline.py COMMIT [NAME ...]

Calls use the public interface, on one core, and the best of three turns counts. Commands are timed
from the start of the process to its end.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

from tabulate import tabulate

ROOT = Path(__file__).parents[1]
# name: the arguments, and how many turns they get
COMMANDS = {
    "compile": ("solve SLy", 1),  # into an empty cache
    "mocks": ("run --workers 2", 3),
    "transitions": ("run transitions --workers 2", 1),
    "infer": ("infer nicer-gw --workers 2", 3),
    "inject": ("inject --workers 2", 1),
}
ROWS = 8192


def calls() -> dict[str, float]:
    """Return the microseconds that one EoS takes with the `study` that is imported here."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import numpy as np

    import study

    generator = np.random.default_rng(0)
    gammas = generator.uniform(1.8, 3.8, (ROWS, 5))
    pressures = 3.786e33 * 7.4 ** (np.pad(gammas, ((0, 0), (1, 0))).cumsum(axis=1) / 5)
    speeds = generator.uniform(0.1, 0.9, (ROWS, 5))
    terms = generator.uniform(-0.3, 0.3, (ROWS, 4)) / 4.0 ** np.arange(4) + [1, 0, 0, 0]

    def likelihood(family: str):
        inference = study.Inference("nicer-gw", family=family)
        shape = ROWS, len(inference.names)
        return lambda: inference.log_likelihood(inference.prior_transform(generator.random(shape)))

    timed = {
        "five polytropes": lambda: study.solve_many(pressures),
        "a curve of 100 masses": lambda: study.solve_many(
            pressures, masses=np.linspace(1, 2.5, 100)
        ),
        "sound_speed": lambda: study.solve_many(speeds, family="sound_speed"),
        "spectral": lambda: study.solve_many(terms, family="spectral"),
        "a draw of five polytropes, to its likelihood": likelihood("polytrope"),
    }
    if "agnostic" in study.catalogue()["families"]:
        box = study.Inference(family="metamodel", observations=[])
        nuclear = box.prior_transform(generator.random((ROWS, len(box.names))))
        timed["metamodel"] = lambda: study.solve_many(nuclear, family="metamodel")
        timed["a draw of agnostic, to its likelihood"] = likelihood("agnostic")
    best = {name: min(timeit.repeat(call, number=1, repeat=4)) for name, call in timed.items()}
    return {f"{name}, µs": 1e6 * seconds / ROWS for name, seconds in best.items()}


def run(checkout: Path, *arguments: str, cold: bool = False) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": folder} if cold else {}
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)} | cache,
            capture_output=True,
            text=True,
            check=True,
        )
        return time.perf_counter() - start, done.stdout


def compare(commit: str, names: list[str]) -> None:
    times: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "study"])
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        for turn in range(3):
            for side, checkout in enumerate((Path(folder), ROOT)):
                found = json.loads(run(checkout, os.path.abspath(__file__), "--calls")[1])
                for name in names:
                    arguments, turns = COMMANDS[name]
                    if turn >= 3 - turns:  # late, so that every kernel is compiled by then
                        words = "-m", "study", *arguments.split()
                        found[f"{name}, s"] = run(checkout, *words, cold=name == "compile")[0]
                for name, value in found.items():
                    pair = times.setdefault(name, [float("inf")] * 2)
                    pair[side] = min(pair[side], value)
    rows = [(name, then, now, then / now) for name, (then, now) in times.items()]
    print(tabulate(rows, ("", commit, "now", "faster by"), floatfmt=".3g"))


if __name__ == "__main__":
    if sys.argv[1:] == ["--calls"]:
        print(json.dumps(calls()))
    elif sys.argv[1:]:
        compare(sys.argv[1], sys.argv[2:] or list(COMMANDS))
    else:
        sys.exit(__doc__)

"""Time this checkout against an earlier commit, taking turns so that drift touches both alike.

    python benchmarks/baseline.py [COMMIT] [NAME ...]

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
COMMANDS = {
    "mocks": "run --workers 2",
    "transitions": "run transitions --workers 2",
    "transitions-1": "run transitions --workers 1",
}


def calls() -> dict[str, float]:
    """Return the seconds that each call takes with the `study` that is imported here."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import numpy as np

    import study

    gammas = np.random.default_rng(0).uniform(1.8, 3.8, (8192, 5))
    pressures = 3.786e33 * 7.4 ** (np.pad(gammas, ((0, 0), (1, 0))).cumsum(axis=1) / 5)
    sly, masses = study.Eos.load("SLy"), np.linspace(1, 2.5, 100)

    def best(call, repeats: int) -> float:
        return min(timeit.repeat(call, number=1, repeat=repeats))

    found = {
        "one EoS of a large batch": best(lambda: study.solve_many(pressures), 5) / len(pressures),
        "solve_many on 32 rows": best(lambda: study.solve_many(pressures[:32]), 200),
        "sequence": best(lambda: study.sequence(sly), 10),
    }
    if hasattr(study, "Family"):  # earlier, 32 masses were the limit
        curves = best(lambda: study.solve_many(pressures, masses=masses), 5)
        found["one curve of 100 masses"] = curves / len(pressures)
    return found


def run(checkout: Path, *arguments: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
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
                    if not (turn and "transitions" in name):  # once is enough for minutes
                        found[COMMANDS[name]] = run(
                            checkout, "-m", "study", *COMMANDS[name].split()
                        )[0]
                for name, seconds in found.items():
                    pair = times.setdefault(name, [float("inf")] * 2)
                    pair[side] = min(pair[side], seconds)
    rows = [(name, then, now, then / now) for name, (then, now) in times.items()]
    print(tabulate(rows, ("", f"{commit}, s", "now, s", "faster by"), floatfmt=".3g"))


if __name__ == "__main__":
    if sys.argv[1:] == ["--calls"]:
        print(json.dumps(calls()))
    else:
        compare(sys.argv[1] if sys.argv[1:] else "dca72bc", sys.argv[2:] or list(COMMANDS))

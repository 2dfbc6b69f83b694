"""Time eos-study and its peers side by side on one core, and plot error against time per EoS.

    python benchmarks/peers.py [FIGURE.png]

Errors are against RePrimAnd at 1e-9, as a share of the accuracy that eos-study promises, and the
worst over the EoS. A time is the best of several rounds, in each of which every solver has a turn.
"""

import os
import sys
import time
import timeit
from functools import partial
from importlib.metadata import version
from pathlib import Path

if hasattr(os, "sched_setaffinity"):  # before any library starts its threads
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np
import solvers
from accuracy import LIMITS
from tabulate import tabulate
from tqdm import tqdm

from study.plots import _style
from study.stars._engine import DEFAULT_RTOL

ROUNDS, CHECKED = 3, 32
OURS = "eos-study, compiled", "eos-study, scipy"
JESTER = f"jester {version('jestertov')}"
TOLERANCES = [{"rtol": rtol} for rtol in (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6)]
# name: the solver, how many EoS it is given at once, and its settings
SOLVERS = {
    OURS[0]: (
        solvers.ours,
        4096,
        [{"engine": "compiled", "rtol": rtol} for rtol in (1e-3, 1e-4, DEFAULT_RTOL, 1e-6, 1e-7)],
    ),
    OURS[1]: (
        solvers.ours,
        4096,
        [{"engine": "scipy", "rtol": rtol} for rtol in (1e-4, DEFAULT_RTOL)],
    ),
    "LALSimulation, star family": (solvers.lal_family, CHECKED, [{}]),
    "LALSimulation under SciPy's searches": (solvers.lal_search, CHECKED, TOLERANCES),
    "RePrimAnd, root finding": (solvers.reprimand_search, CHECKED, TOLERANCES),
    "RePrimAnd, stable branch": (
        solvers.reprimand_branch,
        CHECKED,
        [{"rtol": 1e-3, "step": step} for step in (0.2, 0.1, 0.05)],
    ),
    JESTER: (
        solvers.jester,
        CHECKED,
        [{"stars": s, "points": p} for s, p in ((20, 200), (30, 200), (45, 200), (60, 400))],
    ),
}


def error(found: np.ndarray, truth: np.ndarray) -> float:
    """Return the worst error over its limit, of M_max, R and I."""
    miss = np.abs(found[:CHECKED] - truth)
    inertia = np.nan_to_num(miss[:, 4] / truth[:, 4]).max()  # not every peer has it
    worst = {
        "max_mass": miss[:, 0].max(),
        "radius": miss[:, 1:4].max(),
        "moment_of_inertia": inertia,
    }
    return float(np.max([value / LIMITS[name][0] for name, value in worst.items()]))


def measure() -> dict[str, list[dict]]:
    rows = solvers.draw(4096)
    truth = solvers.reprimand_search(rows[:CHECKED], rtol=1e-9)
    found = {name: [{"settings": s, "time": np.inf} for s in v[2]] for name, v in SOLVERS.items()}
    for _ in tqdm(range(ROUNDS), "rounds", disable=None):  # the first one also compiles
        for name, (solve, size, _settings) in SOLVERS.items():
            for point in found[name]:
                start = time.perf_counter()
                stars = solve(rows[:size], **point["settings"])
                point["time"] = min(point["time"], (time.perf_counter() - start) / size)
                point["error"] = error(stars, truth)
    return found


def curves() -> list[tuple]:
    """Time R at 100 masses. A peer's time is that of its fastest setting that is within 3 m."""
    rows = solvers.draw(4096)
    truth = solvers.reprimand_curve(rows[:CHECKED], rtol=1e-7, step=0.01)
    ways = {
        "eos-study": (solvers.our_curves, 4096, [{}]),
        "LALSimulation": (solvers.lal_curve, CHECKED, [{}]),
        "RePrimAnd": (solvers.reprimand_curve, CHECKED, SOLVERS["RePrimAnd, stable branch"][2]),
        JESTER: (solvers.jester_curves, CHECKED, SOLVERS[JESTER][2]),
    }
    table = []
    for name, (solve, size, settings) in ways.items():
        points = []
        for one in settings:
            miss = np.abs(solve(rows[:size], **one)[:CHECKED] - truth).max() / LIMITS["radius"][0]
            seconds = min(timeit.repeat(partial(solve, rows[:size], **one), number=1, repeat=2))
            points.append((max(miss, 1), seconds / size * 1e3, miss))
        _, milliseconds, miss = min(points)
        table.append(
            (name, miss, milliseconds, milliseconds / (table[0][2] if table else milliseconds))
        )
    return table


def chosen(name: str, points: list[dict]) -> dict:
    """Return our default, and a peer's fastest setting that is accurate enough."""
    if name in OURS:
        return next(point for point in points if point["settings"]["rtol"] == DEFAULT_RTOL)
    return min(points, key=lambda point: (max(point["error"], 1), point["time"]))


@_style.styled
def draw(found: dict[str, list[dict]], path: Path) -> None:
    figure, (axes,) = _style.canvas()
    figure.set_size_inches(7, 3.2)
    for (name, points), colour, marker in zip(
        found.items(), _style.COLOURS, _style.MARKERS, strict=False
    ):
        times, errors = ([point[key] for point in points] for key in ("time", "error"))
        axes.loglog(times, errors, marker=marker, color=colour, label=name)
        best = chosen(name, points)
        axes.plot(best["time"], best["error"], "o", color=colour, markersize=9, fillstyle="none")
    axes.axhline(1, **_style.GUIDE)
    axes.set(xlabel="Time per EoS, one core (s)", ylabel="Worst error / promised accuracy")
    figure.legend(loc="outside right center", title="Circled: the settings compared")
    _style.save(figure, path)


if __name__ == "__main__":
    results = measure()
    best = {name: chosen(name, points) for name, points in results.items()}
    table = [
        [
            name,
            p["settings"],
            p["error"],
            p["time"] * 1e3,
            *(p["time"] / best[o]["time"] for o in OURS),
        ]
        for name, p in best.items()
    ]
    headers = "solver", "settings", "error / limit", "ms per EoS", "× compiled", "× scipy"
    print(tabulate(table, headers, floatfmt=("", "", ".2g", ".3g", ",.0f", ".3g")))
    print(
        tabulate(
            curves(), ("whole curves", "error / limit", "ms per EoS", "× ours"), floatfmt=".3g"
        )
    )
    print(", ".join(f"{name} {version(name)}" for name in ("lalsuite", "reprimand", "jestertov")))
    draw(results, Path(sys.argv[1] if sys.argv[1:] else "peers.png"))

"""Two sets of densities on one population, with intervals that hold at any size."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from study._types import Array
from study.statistics._intervals import of_quantile
from study.studies._results import plain
from study.studies.residuals._goals import Goal
from study.studies.residuals._objective import QUANTILE, prepare, quantile, row_errors
from study.studies.residuals._plan import Chunk
from study.studies.residuals._verdicts import StatedGoal, stated

Interval = list[float | None]  # None is no bound


class Change(StatedGoal):
    before: float | None
    before_interval: Interval
    after: float | None
    after_interval: Interval
    change_interval: Interval
    change: str


class Judged(TypedDict):
    kept: int
    goals: list[Change]


def measure(chunk: Chunk, densities: Sequence[Array], goals: Sequence[Goal]) -> tuple[Array, Array]:
    """Return the kept EoS's errors (sets of densities, goals, EoS), and their weights."""
    training = prepare(chunk)
    return np.array([row_errors(training, one, goals) for one in densities]), training.weights


def judge(parts: list[tuple[Array, Array]], goals: Sequence[Goal]) -> Judged:
    """Compare the second set of densities with the first, goal by goal."""
    errors, weights = (np.concatenate(values, axis=-1) for values in zip(*parts, strict=True))
    rows: list[Change] = []
    for goal, pair in zip(goals, errors.swapaxes(0, 1), strict=True):
        before, after = quantile(pair, weights)
        # Two intervals of 97.5% hold together at least 95% of the time.
        old, new = (of_quantile(one, weights, QUANTILE, 0.975) for one in pair)
        low, high = float(new[0]) - float(old[1]), float(new[1]) - float(old[0])
        if low > 0 or high < 0:
            change = "worse" if low > 0 else "better"
        else:
            change = "too few EoS to tell" if pair.shape[1] < 86 else "within noise"
        rows.append(
            {
                **stated(goal),
                "before": plain(before),
                "before_interval": [plain(end) for end in of_quantile(pair[0], weights, QUANTILE)],
                "after": plain(after),
                "after_interval": [plain(end) for end in of_quantile(pair[1], weights, QUANTILE)],
                "change_interval": [plain(low), plain(high)],
                "change": change,
            }
        )
    return {"kept": int(weights.sum()), "goals": rows}

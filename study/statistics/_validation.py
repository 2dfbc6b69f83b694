"""Two sets of densities on one population, with intervals that hold at any size."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from scipy.stats import binom

from study._types import Array
from study.statistics._objective import QUANTILE, prepare, quantile, row_errors
from study.statistics._results import StatedGoal, plain, stated
from study.studies._goals import Goal
from study.studies._plan import Chunk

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


def interval(errors: Array, weights: Array, confidence: float = 0.95) -> tuple[float, float]:
    """Return two order statistics between which the population's 95% error lies.

    The number of errors below it is binomial, whatever their distribution. Under 72 EoS, not even
    the largest is above it with 97.5% confidence, so the interval has no upper end. Weighted rows
    count as their effective number.
    """
    known = ~np.isnan(errors)
    if not known.any():
        return np.nan, np.nan
    order = np.argsort(errors[known])
    errors, weights = errors[known][order], weights[known][order].astype(float)
    size = round(weights.sum() ** 2 / (weights**2).sum())
    ranks = weights.cumsum() * size / weights.sum()
    tail = (1 - confidence) / 2
    low, high = binom.ppf([tail, 1 - tail], size, QUANTILE) + np.array([0, 1])
    ends = np.append(errors, np.inf)[np.searchsorted(ranks, np.array([low, high]) - 1e-6)]
    return (ends[0] if low else 0.0), ends[1]


def judge(parts: list[tuple[Array, Array]], goals: Sequence[Goal]) -> Judged:
    """Compare the second set of densities with the first, goal by goal."""
    errors, weights = (np.concatenate(values, axis=-1) for values in zip(*parts, strict=True))
    rows: list[Change] = []
    for goal, pair in zip(goals, errors.swapaxes(0, 1), strict=True):
        before, after = quantile(pair, weights)
        # Two intervals of 97.5% hold together at least 95% of the time.
        old, new = (interval(one, weights, 0.975) for one in pair)
        low, high = float(new[0]) - float(old[1]), float(new[1]) - float(old[0])
        if low > 0 or high < 0:
            change = "worse" if low > 0 else "better"
        else:
            change = "too few EoS to tell" if pair.shape[1] < 86 else "within noise"
        rows.append(
            {
                **stated(goal),
                "before": plain(before),
                "before_interval": [plain(end) for end in interval(pair[0], weights)],
                "after": plain(after),
                "after_interval": [plain(end) for end in interval(pair[1], weights)],
                "change_interval": [plain(low), plain(high)],
                "change": change,
            }
        )
    return {"kept": int(weights.sum()), "goals": rows}

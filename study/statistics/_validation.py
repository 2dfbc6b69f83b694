"""Two sets of densities on one population, with bootstrap intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from study._types import Array
from study.statistics._objective import QUANTILE, prepare, quantile, row_errors
from study.statistics._results import plain
from study.studies._goals import Goal
from study.studies._residuals import Chunk

_RESAMPLES = 400


def measure(chunk: Chunk, densities: Sequence[Array], goals: Sequence[Goal]) -> tuple[Array, Array]:
    """Return the kept EoS's errors (sets of densities, goals, EoS), and their weights."""
    training = prepare(chunk)
    return np.array([row_errors(training, one, goals) for one in densities]), training.weights


def _bootstrap(errors: Array, weights: Array, seed: int) -> Array:
    """Return (resamples, rows): each row's 95% error, all rows resampled alike."""
    generator, size = np.random.default_rng(seed), len(weights)
    orders = [np.argsort(row)[: (~np.isnan(row)).sum()] for row in errors]
    found = np.full((_RESAMPLES, len(errors)), np.nan)
    for result in found:
        drawn = weights * np.bincount(generator.integers(size, size=size), minlength=size)
        for index, order in enumerate(orders):
            running = drawn[order].cumsum()
            if running.size and running[-1]:
                result[index] = errors[
                    index, order[np.searchsorted(running, QUANTILE * running[-1])]
                ]
    return found


def _interval(values: Array) -> list[float | None]:
    known = values[~np.isnan(values)]
    ends = np.quantile(known, [0.025, 0.975], method="inverted_cdf") if known.size else [np.nan] * 2
    return list(map(plain, ends))


def judge(parts: list[tuple[Array, Array]], goals: Sequence[Goal], seed: int) -> dict[str, Any]:
    """Compare the second set of densities with the first, goal by goal."""
    errors, weights = (np.concatenate(values, axis=-1) for values in zip(*parts, strict=True))
    flat = errors.reshape(2 * len(goals), len(weights))
    found = quantile(flat, weights).reshape(2, -1)
    drawn = _bootstrap(flat, weights, seed).reshape(_RESAMPLES, 2, -1)
    rows = []
    for index, goal in enumerate(goals):
        before, after = drawn[:, :, index].T
        with np.errstate(invalid="ignore"):
            low, high = difference = _interval(after - before)
        rows.append(
            goal._asdict()
            | {
                "before": plain(found[0, index]),
                "before_interval": _interval(before),
                "after": plain(found[1, index]),
                "after_interval": _interval(after),
                "change_interval": difference,
                "change": "worse"
                if (low or 0) > 0
                else "better"
                if (high or 0) < 0
                else "within noise",
            }
        )
    return {"kept": int(weights.sum()), "goals": rows}

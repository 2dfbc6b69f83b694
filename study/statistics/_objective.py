"""What the optimiser minimises. Workers import this module, so it stays clear of xarray."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.stars._observables import OBSERVABLES
from study.stars._status import FAILED
from study.studies._goals import Goal
from study.studies._residuals import Chunk, parametrized, solve_full
from study.studies._study import Study

QUANTILE = 0.95


class Training(NamedTuple):
    """The kept EoS of one population, built and solved once."""

    study: Study
    batches: list[Batch]
    full: dict[str, Array]  # in the order of the batches
    weights: Array


def prepare(chunk: Chunk) -> Training:
    full = solve_full(chunk)
    kept = np.flatnonzero(full["kept"])
    built = list(chunk.population.batches(chunk.numbers[kept]))
    order = kept[np.concatenate([rows for rows, _ in built])] if built else kept
    weights = chunk.population.weights(chunk.numbers[order])
    return Training(
        chunk.study,
        [batch for _, batch in built],
        {name: full[name][order] for name in OBSERVABLES},
        weights,
    )


def row_errors(training: Training, densities: Array, goals: Sequence[Goal]) -> Array:
    """Return (goals, EoS): the absolute errors; NaN for a mass not reached, inf for no fit."""
    study, errors = training.study, np.full((len(goals), len(training.weights)), np.nan)
    stars = [parametrized(batch, densities, study)[1] for batch in training.batches]
    if not stars:
        return errors
    failed = (np.concatenate([s.status for s in stars]) & FAILED) > 0
    for row, goal in zip(errors, goals, strict=True):
        at = slice(None) if goal.mass is None else (slice(None), study.masses.index(goal.mass))
        full = training.full[goal.observable][at]
        row[:] = np.abs(np.concatenate([getattr(s, goal.observable) for s in stars])[at] - full)
        row /= full if goal.observable == "tidal_deformability" else 1
        row[failed & np.isfinite(full)] = np.inf
    return errors


def quantile(errors: Array, weights: Array) -> Array:
    """Return each row's 95% error; NaN if it has none."""
    found = np.full(len(errors), np.nan)
    for index, row in enumerate(errors):
        if (known := ~np.isnan(row)).any():
            found[index] = np.quantile(
                row[known], QUANTILE, method="inverted_cdf", weights=weights[known]
            )
    return found


def errors(densities: Array, trainings: list[Training], goals: Sequence[Goal]) -> Array:
    """Return (populations, goals): the 95% errors at these densities."""
    return np.array([quantile(row_errors(t, densities, goals), t.weights) for t in trainings])

"""What the optimiser minimises. Workers import this module, so it stays clear of xarray."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.stars._observables import OBSERVABLES
from study.statistics import _weighted
from study.studies.residuals._goals import Goal
from study.studies.residuals._plan import Chunk
from study.studies.residuals._rule import goal_errors
from study.studies.residuals._settings import Study
from study.studies.residuals._work import parametrized, solve_full

QUANTILE = 0.95


class Training(NamedTuple):
    """The kept EoS of one population, built and solved once."""

    settings: Study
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
        chunk.settings,
        [batch for _, batch in built],
        {name: full[name][order] for name in OBSERVABLES},
        weights,
    )


def row_errors(training: Training, densities: Array, goals: Sequence[Goal]) -> Array:
    """Return (goals, EoS): the absolute errors; NaN where there is no star, inf for a miss."""
    stars = [parametrized(batch, densities, training.settings) for batch in training.batches]
    if not stars:
        return np.empty((len(goals), 0))
    twin = {name: np.concatenate([getattr(s, name) for s in stars]) for name in OBSERVABLES}
    return goal_errors(goals, training.settings.masses, twin, training.full)


def quantile(errors: Array, weights: Array) -> Array:
    """Return each row's 95% error; NaN if it has none."""
    return np.array([_weighted.quantiles(row, weights, QUANTILE) for row in errors])


def errors(densities: Array, trainings: list[Training], goals: Sequence[Goal]) -> Array:
    """Return (populations, goals): the 95% errors at these densities."""
    return np.array([quantile(row_errors(t, densities, goals), t.weights) for t in trainings])

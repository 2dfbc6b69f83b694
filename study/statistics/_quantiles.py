"""Exact weighted quantiles of columns of numbers that Dask holds in parts, in bounded memory."""

import uuid
from collections.abc import Callable
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed

from study._types import Array
from study.statistics import _selection
from study.statistics._selection import Part, Window

_MOST_CANDIDATES = 2**22
_FAN_IN = 4
Sums = dict[str, Any]  # whatever else each part has to add up, on the way


def named(function: Callable[..., Any], name: str) -> Callable[..., Delayed]:
    """Return a delayed function whose tasks the dashboard shows under a name."""
    delayed = dask.delayed(function)
    return lambda *arguments: delayed(*arguments, dask_key_name=f"{name}-{uuid.uuid4().hex}")


def _count(collected: tuple[Part, Sums], window: Window) -> tuple[Array, Sums]:
    return _selection.histogram(collected[0], window), collected[1]


def _add(*counted: tuple[Array, Sums]) -> tuple[Array, Sums]:
    sums = {name: sum(part[1][name] for part in counted) for name in counted[0][1]}
    return np.sum([part[0] for part in counted], axis=0), sums


def _candidates(collected: tuple[Part, Sums], window: Window) -> list[Part]:
    return _selection.candidates(collected[0], window)


def histogram(parts: list[Delayed], window: Window) -> tuple[Array, Sums]:
    """Return the weight in each bin of a window, and the sums. Each part gives (Part, Sums)."""
    whole = dask.delayed(window, traverse=False)
    level = [named(_count, "histogram-errors")(part, whole) for part in parts]
    while len(level) > 1:
        level = [
            named(_add, "add-histograms")(*level[i : i + _FAN_IN])
            for i in range(0, len(level), _FAN_IN)
        ]
    return level[0].compute()


def exact(
    parts: list[Delayed],
    window: Window,
    counts: Array,
    above: Array,
    quantile: float,
    rows_per_weight: float,
) -> Array:
    """Return the quantile of each of a window's columns, from their first histogram.

    `above` is a further weight in each, which lies above all of its numbers. `rows_per_weight`
    tells when the numbers left are few enough to sort.
    """
    present = counts.sum(axis=1)
    total = present + above
    unbounded = present < quantile * total
    total[unbounded | (present == 0)] = 0
    while True:
        window, left = _selection.narrow(window, counts, total, quantile)
        if not window.shift or left * rows_per_weight <= _MOST_CANDIDATES:
            break
        counts, _ = histogram(parts, window)
    whole = dask.delayed(window, traverse=False)
    found = dask.compute(*(named(_candidates, "pick-quantiles")(part, whole) for part in parts))
    return np.where(unbounded, np.inf, _selection.pick(list(found), window, total, quantile))

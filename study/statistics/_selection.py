"""Exact weighted quantiles of more numbers than fit in memory, in NumPy.

Floats that are not negative sort as their bit patterns do. So a histogram of the leading bits
shows which bin holds the quantile, a histogram of the next bits within that bin narrows it, and
so on until the numbers left are few enough to sort. Histograms of parts simply add up.
"""

from typing import NamedTuple

import numpy as np

from study._types import Array

BITS = 12


class Part(NamedTuple):
    """Some of the rows."""

    values: Array  # (columns, rows), not negative; NaN is left out
    weights: Array  # (rows)


class Window(NamedTuple):
    """The numbers still in question: for each quantile sought, those with certain first bits."""

    column: Array  # in which it is sought
    prefix: Array
    shift: int  # the bits that are not yet known
    before: Array  # the weight of all smaller numbers

    @classmethod
    def whole(cls, columns: int, dtype: np.dtype) -> "Window":
        return cls.of(np.arange(columns), dtype)

    @classmethod
    def of(cls, column: Array, dtype: np.dtype) -> "Window":
        size = len(column)
        return cls(column, np.zeros(size, np.int64), 8 * dtype.itemsize - 1, np.zeros(size))

    @property
    def step(self) -> int:
        return min(BITS, self.shift)


def _inside(part: Part, window: Window, column: int) -> tuple[Array, Array]:
    values = part.values[window.column[column]]
    keys = values.view(f"i{values.itemsize}")
    chosen = (keys >> window.shift == int(window.prefix[column])) & (values == values)
    return keys[chosen], part.weights[chosen]


def histogram(part: Part, window: Window) -> Array:
    """Return (columns, bins): the weight in each bin of the window's next bits."""
    bins, rest = 1 << window.step, window.shift - window.step
    counts = np.empty((len(window.column), bins))
    for column in range(len(counts)):
        keys, weights = _inside(part, window, column)
        counts[column] = np.bincount(keys >> rest & bins - 1, weights, bins)
    return counts


def _reached(running: Array, total: Array | float, quantile: float) -> Array:
    """Tell where the inverted CDF has reached the quantile, as `numpy.quantile` does."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return (running / total >= quantile) & (running > 0)


def narrow(window: Window, counts: Array, total: Array, quantile: float) -> tuple[Window, float]:
    """Return the window on the bins that hold the quantile, and the weight in them."""
    running = window.before[:, None] + counts.cumsum(axis=1)
    chosen = np.arange(len(counts)), _reached(running, total[:, None], quantile).argmax(axis=1)
    prefix = window.prefix << window.step | chosen[1]
    narrower = Window(window.column, prefix, window.shift - window.step, (running - counts)[chosen])
    return narrower, counts[chosen].sum()


def candidates(part: Part, window: Window) -> list[Part]:
    """Return each column's distinct numbers in the window, with their weights."""
    found = []
    for column in range(len(window.column)):
        keys, weights = _inside(part, window, column)
        distinct, which = np.unique(keys, return_inverse=True)
        found.append(Part(distinct.view(part.values.dtype), np.bincount(which, weights)))
    return found


def pick(parts: list[list[Part]], window: Window, total: Array, quantile: float) -> Array:
    """Return each column's quantile from all parts' candidates; NaN for an empty column."""
    result = np.full(len(total), np.nan)
    for column in np.flatnonzero(total):
        values, weights = map(np.concatenate, zip(*(part[column] for part in parts), strict=True))
        order = np.argsort(values)
        reached = _reached(window.before[column] + weights[order].cumsum(), total[column], quantile)
        result[column] = values[order[reached.argmax() if reached.any() else -1]]
    return result


def upper_edges() -> Array:
    """Return where the bins of a first histogram of 32-bit floats end."""
    return (np.arange(1, (1 << BITS) + 1, dtype=np.uint32) << 31 - BITS).view(np.float32)

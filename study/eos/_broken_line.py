"""Where to put the corners of a broken line that is fitted to points, by dynamic programming.

The line starts at the origin, and the points are at x = 1, 2, …. For each number of segments and
each place of the last corner, the least sum of squares so far is a parabola a v² − 2 b v + c in the
line's height v there. Keeping only the lowest parabola makes the search nearly exact, at a cost in
proportion to the number of segments.
"""

from functools import cache

import numpy as np

from study._types import Array

_PLACES = 2  # for a corner, from one point to the next
_BLOCK = 128  # rows at a time, which stay in the processor's cache


def corners(heights: Array, count: int) -> Array:
    """Return x at the `count` + 1 ends of the segments that best fit each row of heights."""
    blocks = np.split(heights, range(_BLOCK, len(heights), _BLOCK))
    return np.vstack([_search(block, count) for block in blocks]) / _PLACES


@cache
def _shares(points: int, end: int) -> tuple[Array, Array]:
    """Return the weights (points, starts) of a segment's first and last height in each point."""
    starts = np.arange(end)
    along = (_PLACES * np.arange(1, points + 1)[:, None] - starts) / (end - starts)
    inside = (along > 0) & (along <= 1)
    return (1 - along) * inside, along * inside


def _search(heights: Array, count: int) -> Array:
    size, points = heights.shape
    places, rows = _PLACES * points, np.arange(size)
    shape = count + 1, size, places + 1  # segments so far, rows, the last corner
    a, b, c, before = np.ones(shape), np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, int)
    a[0, :, 0], c[0, :, 0] = 1e12, 0  # which holds the line to the origin
    for end in range(1, places + 1):
        done = count if end == places else count - 1  # the last segment ends at the last point
        first, last = _shares(points, end)
        both = (first * last).sum(axis=0)
        # Add a segment from each earlier corner, and choose the height at that corner.
        stiffness = a[:done, :, :end] + (first**2).sum(axis=0)
        pull = b[:done, :, :end] + heights @ first
        height = pull / stiffness
        new_a = (last**2).sum(axis=0) + 1e-9 - both**2 / stiffness
        new_b = heights @ last - both * height
        new_c = c[:done, :, :end] - pull * height
        best = (new_c - new_b**2 / new_a).argmin(axis=2)
        chosen = np.arange(done)[:, None], rows, best
        for kept, new in (a, new_a[chosen]), (b, new_b[chosen]), (c, new_c[chosen]), (before, best):
            kept[1 : done + 1, :, end] = new
    found = np.full((size, count + 1), places)
    for segment in range(count, 0, -1):
        found[:, segment - 1] = before[segment, rows, found[:, segment]]
    return found

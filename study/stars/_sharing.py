"""Solving each distinct star once.

A star depends only on the matter below its central pressure. Mocks that agree up to some segment
share every star that has its centre there, and so do their parametrizations.
"""

import numpy as np

from study._types import Array
from study.stars._jit import inlined, kernel
from study.stars._lanes import IN_CRUST, Centres
from study.stars._pieces import EDGE_SLACK


@inlined
def _mixed(key: np.uint64, bits: np.uint64) -> np.uint64:
    key = (key ^ bits) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ (key >> np.uint64(29))


@kernel
def fingerprints(pressure: Array, energy: Array, offset: Array, keys: Array) -> None:
    """Hash each segment of the cores together with all the matter under it, from their bits."""
    for row in range(len(keys)):
        key = np.uint64(1)
        for i in range(keys.shape[1]):
            own = _mixed(np.uint64(1), offset[row, i])
            own = _mixed(_mixed(own, pressure[row, i + 1]), energy[row, i + 1])
            keys[row, i] = key = _mixed(key, own)


@inlined
def _segment(edges: Array, pressure: float) -> int:
    """Return the lowest segment whose upper edge is at or above a pressure."""
    low, high = 0, len(edges) - 2
    while low < high:
        middle = (low + high) >> 1
        above = edges[middle + 1] < pressure
        low, high = (middle + 1 if above else low), (high if above else middle)
    return low


@kernel
def distinct(
    edges: tuple[Array, Array],
    keys: Array,
    stars: tuple[Array, Array, Array],
    hashes: tuple[Array, Array],
    centres: Centres,
    which: Array,
) -> int:
    """Write the distinct stars to `centres`, and which of them each star is. Return how many.

    Parameters
    ----------
    edges
        The pressures of the crust, and of the cores.
    keys
        The cores' fingerprints; no rows if no two cores start alike.
    stars
        Their rows, their central pressures, and the bits of those.
    hashes
        A table full of −1, whose size is a power of 2; and room for a key to each star.
    """
    (crust, cores), (rows, pressure, bits), (seen, found) = edges, stars, hashes
    total, last_slot = 0, len(seen) - 1
    for star in range(len(rows)):
        row, lowered = rows[star], pressure[star] * (1 - EDGE_SLACK)
        in_crust = lowered <= crust[-1] or cores.shape[1] == 1
        i = _segment(crust if in_crust else cores[row], lowered)
        which[star] = total
        if in_crust or len(keys):
            key = _mixed(np.uint64(0) if in_crust else keys[row, i], bits[star])
            slot = np.int64(key >> np.uint64(32)) & last_slot
            while seen[slot] >= 0 and found[seen[slot]] != key:  # a taken slot: try the next
                slot = (slot + 1) & last_slot
            if seen[slot] >= 0:
                which[star] = seen[slot]
                continue
            seen[slot], found[total] = total, key
        centres.row[total], centres.segment[total] = (IN_CRUST if in_crust else row), i
        centres.pressure[total] = pressure[star]
        total += 1
    return total

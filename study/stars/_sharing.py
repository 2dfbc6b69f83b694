"""Solving each distinct star once.

A star depends only on the matter below its central pressure. Mocks that agree up to some segment
share every star that has its centre there, and so do their parametrizations.
"""

import numpy as np

from study._types import Array
from study.stars._equations import Real
from study.stars._jit import inlined, kernel
from study.stars._pieces import ALPHA, ALPHA0, BETA, EDGE_SLACK, TOP_ENERGY, TOP_PRESSURE


@inlined
def _mixed(key: np.uint64, bits: np.uint64) -> np.uint64:
    key = (key ^ bits) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ (key >> np.uint64(29))


@kernel
def fingerprints(table: Array, below: Array, first_core: int) -> Array:
    """Return a 64-bit hash of each piece together with all the matter under it."""
    keys, bits = np.empty(len(table), np.uint64), table.view(np.uint64)
    for piece in range(len(table)):
        key = _mixed(np.uint64(1), np.uint64(piece))
        if piece >= first_core:
            key = keys[max(below[piece], 0)]
            for column in (ALPHA, ALPHA0, BETA, TOP_PRESSURE, TOP_ENERGY):
                key = _mixed(key, bits[piece, column])
        keys[piece] = key
    return keys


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
def distinct(pieces: Real, keys: Array, rows: Array, pressure: Array) -> Real:
    """Return the central pieces and pressures of the distinct stars, and which each star is."""
    _, _, _, crust_edges, core_edges, first_core = pieces
    size, core_count, bits = len(rows), core_edges.shape[1] - 1, pressure.view(np.uint64)
    centres, pressures, which = np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64)
    slots, total = 2, 0
    while slots < 2 * size:
        slots *= 2
    # A hash table in which a taken slot sends one on to the next.
    seen, found = np.full(slots, -1, np.int32), np.empty(size, np.uint64)
    for star in range(size):
        lowered = pressure[star] * (1 - EDGE_SLACK)
        if lowered <= crust_edges[-1] or core_count == 0:
            piece = _segment(crust_edges, lowered)
        else:
            piece = first_core + rows[star] * core_count + _segment(core_edges[rows[star]], lowered)
        key = _mixed(keys[piece], bits[star])
        slot = np.int64(key >> np.uint64(32)) & (slots - 1)
        while seen[slot] >= 0 and found[seen[slot]] != key:
            slot = (slot + 1) & (slots - 1)
        if seen[slot] < 0:
            seen[slot], found[total] = total, key
            centres[total], pressures[total] = piece, pressure[star]
            total += 1
        which[star] = seen[slot]
    return centres[:total], pressures[:total], which

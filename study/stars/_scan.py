"""Where to look first along M(P_c), and when to look closer. Both engines follow this."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import ratio
from study.stars._equations import Real

# The widest gap between the first stars, in ln P and in ln ε.
_PRESSURE_GAP, _ENERGY_GAP = 0.72, 0.3
_CORNER = 0.1  # a change in β/(α + β), which is 1/(1 + Γ), from one segment to the next
_SOFT = 0.9  # β/(α + β) above which a stretch acts as a phase transition
_PROBE = 0.04  # in ln P: how far past one a star is put, to see whether M falls there
_GRAIN = 2.0**36  # pressures are rounded, so that rows agree to the bit on the crust's stars


def first_stars(batch: Batch, lowest: Array) -> tuple[Array, Array]:
    """Return the rows and ln P_c of the first stars, in order, from `lowest` to the top.

    There is one at every corner of the EoS, since that is where M(P_c) turns, and the smooth
    stretches between corners are divided evenly.
    """
    log_p, alpha, beta = _upper_part(batch, lowest)
    softness = ratio(beta, alpha + beta)
    # A last, empty stretch in each row puts a star at its top.
    corner = np.ones(log_p.shape, bool)
    corner[:, 1:-1] = np.abs(np.diff(softness)) > _CORNER
    length = np.ones(log_p.shape)
    length[:, :-1] = np.maximum(alpha / _PRESSURE_GAP, np.minimum(beta / _ENERGY_GAP, 100 * alpha))
    reach = np.append(0, length.cumsum())

    after_soft = np.zeros(log_p.shape, bool)
    after_soft[:, 1:-1] = softness[:, :-1] > np.maximum(_SOFT, softness[:, 1:])

    start = np.flatnonzero(corner)
    span = np.diff(reach[np.append(start, length.size)])
    parts, probed = np.ceil(span - 1e-6).clip(1).astype(int), after_soft.ravel()[start]
    first = (parts + probed).cumsum() - parts - probed
    stretch = np.repeat(np.arange(start.size), parts + probed)
    part = np.maximum(np.arange(stretch.size) - (first + probed)[stretch], 0)
    along = reach[start][stretch] + part * (span / parts)[stretch]
    nodes = np.interp(along, reach[:-1], log_p.ravel())
    nodes[first] = log_p.ravel()[start]
    probe = first[probed] + 1
    nodes[probe] += np.minimum(_PROBE, (nodes[probe + 1] - nodes[probe]) / 2)
    rows = (start // log_p.shape[1])[stretch]

    nodes = np.round(nodes * _GRAIN) / _GRAIN
    distinct = np.append(True, (np.diff(nodes) > 1e-7) | (np.diff(rows) > 0))
    return rows[distinct], nodes[distinct]


def _upper_part(batch: Batch, lowest: Array) -> tuple[Array, Array, Array]:
    """Return ln P at the edges, and the widths in ln P and ln ε, cut off below `lowest`."""
    crust, core = batch.crust, batch.core
    skip = max(int(np.searchsorted(crust.pressure[0], lowest.min())) - 1, 0)
    logs = []
    for lower, upper in zip(crust.edges[1:], core.edges[1:], strict=True):
        shared = np.log(lower[0, skip:-1])
        logs.append(np.hstack([np.broadcast_to(shared, (len(batch), shared.size)), np.log(upper)]))
    whole = np.diff(logs[0])
    floor = np.log(lowest)[:, None]
    log_p = np.maximum(logs[0], floor)
    alpha = np.diff(log_p)
    left = np.where(logs[0][:, :-1] >= floor, 1.0, ratio(alpha, whole))
    return log_p, alpha, np.abs(np.diff(logs[1])) * left


def excursion(before: Real, slope: Real, after: Real, gap: Real) -> Real:
    """Return how far M may stray between two stars from the masses at either end; 0 if steady.

    The arguments are dM/d ln P_c over the gap and over its neighbours, and the gap in ln P_c.
    """
    bend = np.maximum(np.abs(slope - before), np.abs(after - slope))
    return np.maximum(bend - np.abs(slope), 0.0) * gap / 4


def is_resolved(gap: Real, stray: Real, mass: Real, rtol: float) -> Real:
    """Tell whether a gap is too narrow, or M over it too flat, to hide a peak that matters."""
    return (gap < 20 * np.sqrt(rtol) + 0.02) | (stray < 10 * rtol * mass)


def count_peaks(mass: Array, rtol: float) -> Array:
    """Count the maxima of M (rows, stars), NaN at the end of a row, a rising end included.

    A rise or fall within the solver's noise makes no peak.
    """
    peaks = np.zeros(len(mass), int)
    rising = np.zeros(len(mass), bool)
    turn = mass[:, 0].copy()
    for m in mass.T[1:]:
        flips = np.where(rising, turn - m, m - turn) > 5 * rtol * m
        peaks += flips & ~rising
        rising ^= flips
        turn = np.where(flips, m, np.where(rising, np.fmax(turn, m), np.fmin(turn, m)))
    return peaks

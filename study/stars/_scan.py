"""Where to look first along M(P_c), and when to look closer. Both engines follow this."""

from collections.abc import Callable

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Value
from study.stars._stability import NOISE

# The widest gap between the first stars, in ln P and in ln ε.
_PRESSURE_GAP, _ENERGY_GAP = 1.0, 0.3
_CORNER = 0.1  # a change in β/(α + β), which is 1/(1 + Γ), from one segment to the next
_SOFT = 0.9  # β/(α + β) above which a stretch acts as a phase transition
_STIFF, _WEAK = 1.75, np.log(0.1)  # d ln P/d ln ε and ln(P/ε), well inside the limits of stability
_PROBE = 0.04  # in ln P: how far past one a star is put, to see whether M falls there


def edges_between(batch: Batch, lowest: Array, highest: Array) -> tuple[Array, Array]:
    """Return the first two arguments of `first_stars`, for central pressures in a range."""
    crust, core = batch.crust, batch.core
    skip = max(int(np.searchsorted(crust.pressure[0], lowest.min())) - 1, 0)
    shared = crust.count - skip
    edges = np.empty((2, len(batch), shared + core.count + 1))
    for out, lower, upper in zip(edges, crust.edges[1:], core.edges[1:], strict=True):
        out[:, :shared], out[:, shared:] = np.log(lower[0, skip:-1]), np.log(upper)
    return edges, np.log([lowest, highest])


def stretch(edges: Array, row: int, i: int, low: float, high: float) -> tuple[float, ...]:
    """Return a segment's ln P at both ends, its softness and its length in gaps, within a range."""
    start, stop = edges[0, row, i], edges[0, row, i + 1]
    alpha, beta = stop - start, abs(edges[1, row, i + 1] - edges[1, row, i])
    softness = beta / (alpha + beta + 1e-300)
    rate = max(1 / _PRESSURE_GAP, min(beta / (_ENERGY_GAP * alpha + 1e-300), 100.0))
    start, stop = min(max(start, low), high), min(max(stop, low), high)
    return start, stop, softness, rate * (stop - start)


def past_light_stars(edges: Array, row: int, low: float, high: float, lightest: float) -> float:
    """Return the highest edge up to which M cannot peak and is well under `lightest`; or `low`.

    No star turns unstable while its matter is stiff and its gravity weak. Its mass is then about
    2.5 P^1.5/ε² or less, which is that of a Newtonian polytrope of Γ = 2.
    """
    limit = np.log(lightest / 2.5 + 1e-300)
    for i in range(1, edges.shape[2]):
        log_p, log_e = edges[0, row, i], edges[1, row, i]
        if log_p >= low:  # a density jump has both its edges at one pressure
            stiff = log_p - edges[0, row, i - 1] > _STIFF * (log_e - edges[1, row, i - 1])
            light = log_p - log_e < _WEAK and 1.5 * log_p - 2 * log_e < limit
            if not (stiff and light and log_p < high - _PRESSURE_GAP):
                break
            low = log_p
    return low


def first_stars(
    edges: Array, ranges: Array, lightest: float, place: Callable[..., int] | None = None
) -> tuple[Array, Array]:
    """Return the rows and ln P_c of the first stars, in order.

    There is one at every corner of the EoS, since that is where M(P_c) turns, and the smooth
    stretches between corners are divided evenly. Most stars under the mass `lightest` are left out.
    `place` is a compiled `place_stars`.
    """
    most = (ranges[1] - ranges[0]).sum() / _PRESSURE_GAP + 2 * edges[0].size
    most += np.abs(np.diff(edges[1])).sum() / _ENERGY_GAP
    rows, log_p = np.empty(int(most) + 1, np.int64), np.empty(int(most) + 1)
    total = (place or place_stars)(edges, ranges, float(lightest), rows, log_p)
    return rows[:total], log_p[:total]


def place_stars(edges: Array, ranges: Array, lightest: float, rows: Array, log_p: Array) -> int:
    """Write the first stars to `rows` and `log_p`, and return how many there are."""
    size, count, total = edges.shape[1], edges.shape[2] - 1, 0
    for row in range(size):
        low, high = ranges[0, row], ranges[1, row]
        rows[total], log_p[total] = row, low
        total += 1
        low = past_light_stars(edges, row, low, high, lightest)
        if low > ranges[0, row] + 1e-7:
            rows[total], log_p[total] = row, low
            total += 1
        first, length, probe = 0, 0.0, False
        coming = stretch(edges, row, 0, low, high)
        for last in range(count):
            _, corner, softness, own = coming
            length += own
            coming = stretch(edges, row, min(last + 1, count - 1), low, high)
            after = coming[2] if last + 1 < count else -1.0
            if abs(after - softness) <= _CORNER:
                continue
            parts, i, walked = max(int(np.ceil(length - 1e-6)), 1), first, 0.0
            for part in range(1, parts + 1):
                node = corner
                while part < parts:
                    start, stop, _, own = stretch(edges, row, i, low, high)
                    if walked + own > length * part / parts:
                        node = start + (stop - start) * (length * part / parts - walked) / own
                        break
                    i, walked = i + 1, walked + own
                gap = node - log_p[total - 1]
                if gap > 1e-7 and probe:
                    rows[total], log_p[total] = row, log_p[total - 1] + min(_PROBE, gap / 2)
                    total, probe = total + 1, False
                if gap > 1e-7:
                    rows[total], log_p[total] = row, node
                    total += 1
            first, length = last + 1, 0.0
            probe = probe or (softness > max(_SOFT, after) and corner >= low)
    return total


def excursion(before: Value, slope: Value, after: Value, gap: Value) -> Value:
    """Return how far M may stray between two stars from the masses at either end; 0 if steady.

    The arguments are dM/d ln P_c over the gap and over its neighbours, and the gap in ln P_c.
    """
    bend = np.maximum(np.abs(slope - before), np.abs(after - slope))
    return np.maximum(bend - np.abs(slope), 0.0) * gap / 4


def is_resolved(gap: Value, stray: Value, mass: Value, rtol: float) -> bool | Array:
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
        flips = np.where(rising, turn - m, m - turn) > NOISE * rtol * m
        peaks += flips & ~rising
        rising ^= flips
        turn = np.where(flips, m, np.where(rising, np.fmax(turn, m), np.fmin(turn, m)))
    return peaks

"""The compiled search along M(P_c) for its maximum and for the masses asked for.

Each EoS has a sorted list of the stars solved so far. In each round `propose` reads the lists and
asks for the stars still needed, which are then integrated together. It keeps no other state.
"""

import numpy as np

from study._types import Array
from study.stars._equations import Real
from study.stars._jit import inlined, kernel
from study.stars._scan import excursion, is_resolved

inlined(excursion)
inlined(is_resolved)

LOG_P, MASS = 0, 1  # the columns of a list; R, w and y follow


@kernel
def insert(lists: Array, counts: Array, rows: Array, log_p: Array, stars: Array) -> None:
    """Put new stars in their places."""
    for new in range(len(rows)):
        row = rows[new]
        at = counts[row]
        counts[row] += 1
        while at and lists[row, at - 1, LOG_P] > log_p[new]:
            for column in range(5):
                lists[row, at, column] = lists[row, at - 1, column]
            at -= 1
        lists[row, at, LOG_P] = log_p[new]
        for column in range(4):
            lists[row, at, column + 1] = stars[new, column]


@inlined
def _slope(known: Array, i: int) -> float:
    return (known[i + 1, MASS] - known[i, MASS]) / (known[i + 1, LOG_P] - known[i, LOG_P])


@inlined
def _parabola(known: Array, i: int) -> Real:
    """Return the slope at star i, and half the curvature, of the parabola about it."""
    left, right = known[i, LOG_P] - known[i - 1, LOG_P], known[i + 1, LOG_P] - known[i, LOG_P]
    before = _slope(known, i - 1)
    curve = (_slope(known, i) - before) / (left + right)
    return before + curve * left, curve


@inlined
def _towards_peak(known: Array, count: int, i: int, rtol: float) -> float:
    """Return the next ln P_c near the local maximum i, or NaN if it is close enough."""
    here, near = known[i, LOG_P], 5 * np.sqrt(rtol)
    if i == 0 or i == count - 1:
        gap = known[1, LOG_P] - here if i == 0 else known[i - 1, LOG_P] - here
        return here + np.copysign(near, gap) if abs(gap) > 2 * near else np.nan
    left, right = here - known[i - 1, LOG_P], known[i + 1, LOG_P] - here
    slope, curve = _parabola(known, i)
    shift = -slope / (2 * curve)
    # The parabola's own slope is off in proportion to left · right.
    if not slope * shift > rtol * known[i, MASS] and not left * right > 0.5 * near:
        return np.nan
    if abs(shift) < 0.25 * near < 0.25 * max(left, right):
        shift = 0.25 * near if right > left else -0.25 * near
    return here + shift if abs(shift) > rtol / 10 else np.nan


@inlined
def _towards_mass(known: Array, count: int, i: int, target: float, rtol: float) -> float:
    """Return the next ln P_c between stars i and i + 1, or NaN if a line between them serves."""
    low, gap = known[i, LOG_P], known[i + 1, LOG_P] - known[i, LOG_P]
    slope = _slope(known, i)
    step = (target - known[i, MASS]) / slope
    if step * (gap - step) * max(1.0, 0.2 * target / slope) <= 5 * rtol or gap < rtol:
        return np.nan
    # The parabola through these two and the star nearest to the root.
    left = step + low - known[i - 1, LOG_P] if i else np.inf
    right = known[i + 2, LOG_P] - low - step if i + 2 < count else np.inf
    if min(left, right) < np.inf:
        curve = _parabola(known, i if left < right else i + 1)[1]
        start = slope - curve * gap
        rise = target - known[i, MASS]
        step = 2 * rise / (start + np.sqrt(start * start + 4 * curve * rise))
    return low + (step if 0 < step < gap else gap / 2)


@inlined
def _matters(low: float, high: float, heaviest: float, best: float, targets: Array) -> bool:
    """Tell whether masses from low to high include the maximum, or a target not passed yet."""
    found = high >= best
    for target in targets:
        found |= (heaviest < target) & (low <= target) & (target <= high)
    return found


@inlined
def _crossing(known: Array, count: int, target: float) -> int:
    """Return the star after which M first rises through a target, or −1."""
    for i in range(count - 1):
        if known[i, MASS] < target <= known[i + 1, MASS]:
            return i
    return -1


@inlined
def _wanted(known: Array, count: int, targets: Array, rtol: float, out: Array) -> int:
    """Write the ln P_c that one EoS still needs to `out`, and return how many."""
    best, asked = 0.0, 0
    for i in range(count):
        best = max(best, known[i, MASS])
    heaviest, slope, stray = 0.0, 0.0, 0.0
    after = _slope(known, 0)
    for i in range(count):
        mass, before, slope, last = known[i, MASS], slope, after, i == count - 1
        after = _slope(known, i + 1) if i + 2 < count else slope
        before = before if i else slope
        heaviest = max(heaviest, mass) if before > 0 else 0.0
        gap = 0.0 if last else known[i + 1, LOG_P] - known[i, LOG_P]
        earlier, stray = stray, excursion(before, slope, after, gap)
        if (i == 0 or before > 0) and (last or slope <= 0):
            if _matters(mass, mass + 2 * max(earlier, stray), mass, best, targets):
                out[asked] = _towards_peak(known, count, i, rtol)
                asked += np.isfinite(out[asked])
        elif not is_resolved(gap, stray, mass, rtol) and not (slope > 0 >= after):
            low, high = min(mass, known[i + 1, MASS]), max(mass, known[i + 1, MASS])
            if slope > 0 or _matters(low - stray, high + stray, heaviest, best, targets):
                out[asked] = known[i, LOG_P] + gap / 2
                asked += 1
    for target in targets:
        i = _crossing(known, count, target)
        if i >= 0:
            out[asked] = _towards_mass(known, count, i, target, rtol)
            fresh = np.isfinite(out[asked])
            for other in range(asked):
                fresh &= out[other] != out[asked]
            asked += fresh
    return asked


@kernel
def propose(lists: Array, counts: Array, active: Array, targets: Array, rtol: float) -> Real:
    """Return the rows and ln P_c of the next stars, and the rows that need any."""
    room = lists.shape[1]
    out = np.empty(room + len(targets) + 1)
    rows, log_p = np.empty(len(active) * room, np.int64), np.empty(len(active) * room)
    busy = np.empty(len(active), np.int64)
    total, still = 0, 0
    for row in active:
        asked = _wanted(lists[row], counts[row], targets, rtol, out)
        busy[still] = row
        still += asked > 0
        for new in range(min(asked, room - counts[row])):
            rows[total], log_p[total] = row, out[new]
            total += 1
    return rows[:total], log_p[:total], busy[:still]


@kernel
def read(lists: Array, counts: Array, targets: Array, rtol: float) -> Real:
    """Return the heaviest star's (ln P_c, M), the number of peaks, and the stars at the targets."""
    heaviest = np.empty((len(lists), 2))
    peaks = np.zeros(len(lists), np.int64)
    stars = np.empty((len(lists), len(targets), 4))
    for row in range(len(lists)):
        known, count = lists[row], counts[row]
        best, rising, turn, sound = 0, False, known[0, MASS], True
        for i in range(count):
            mass = known[i, MASS]
            sound &= mass > 0
            best = i if mass > known[best, MASS] else best
            if (turn - mass if rising else mass - turn) > 5 * rtol * mass:
                rising, turn = not rising, mass
                peaks[row] += rising
            turn = max(turn, mass) if rising else min(turn, mass)
        heaviest[row, 0] = known[best, LOG_P]
        heaviest[row, 1] = known[best, MASS] if sound else np.nan
        for k in range(len(targets)):
            i = _crossing(known, count, targets[k])
            share = np.nan
            if i >= 0:
                share = (targets[k] - known[i, MASS]) / (known[i + 1, MASS] - known[i, MASS])
            for column in range(4):
                low = known[max(i, 0), column + 1]
                stars[row, k, column] = low + share * (known[i + 1, column + 1] - low)
    return heaviest, peaks, stars

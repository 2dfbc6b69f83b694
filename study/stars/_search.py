"""The compiled search along M(P_c) for its maximum and for the masses asked for.

Each EoS has a sorted list of the stars solved so far. In each round `propose` reads the lists and
asks for the stars still needed, which are then integrated together. It keeps no other state.
The masses are read between the stars, once the interpolation is good enough there.
"""

import numpy as np

from study._types import Array
from study.stars._interpolation import (
    LOG_P,
    MASS,
    RADIUS,
    column_at,
    error_at_mass,
    evaluate,
    quartic,
    reaching,
    stencil,
)
from study.stars._jit import inlined, kernel
from study.stars._lists import is_sound, number
from study.stars._scan import excursion, is_resolved
from study.stars._stability import NOISE

inlined(excursion)
inlined(is_resolved)

_ALLOWED = 4.0  # the estimated error of an interpolation, in units of rtol
_FEW = 32  # masses. For more, it is cheaper to make whole gaps good than to check each mass.


@inlined
def _slope(known: Array, i: int) -> float:
    return (known[i + 1, MASS] - known[i, MASS]) / (known[i + 1, LOG_P] - known[i, LOG_P])


@inlined
def _towards_turn(known: Array, count: int, i: int, rtol: float) -> float:
    """Return the next ln P_c near the extremum i, or NaN if it is close enough."""
    here, near = known[i, LOG_P], 5 * np.sqrt(rtol)
    if i == 0 or i == count - 1:
        gap = known[1, LOG_P] - here if i == 0 else known[i - 1, LOG_P] - here
        return here + np.copysign(near, gap) if abs(gap) > 2 * near else np.nan
    # The parabola through three stars, whose own slope is off in proportion to left · right.
    left, right = here - known[i - 1, LOG_P], known[i + 1, LOG_P] - here
    before = _slope(known, i - 1)
    curve = (_slope(known, i) - before) / (left + right)
    slope = before + curve * left
    shift = -slope / (2 * curve)
    if not abs(slope * shift) > rtol * known[i, MASS] and not left * right > 0.5 * near:
        return np.nan
    # A peak at the edge of a cliff would be crept up to in many small steps.
    behind = here - known[max(i - 2, 0), LOG_P]
    if 0 < shift < behind < 0.08 * right and i > 1:
        return here + behind
    # From afar a quartic aims better, though a corner can fool it too much to judge by.
    stars = stencil(known, count, i if shift > 0 else i - 1)
    if left * right > 2 * near and stars[4] >= 0:
        x, mass = column_at(known, stars, LOG_P), quartic(known, stars, MASS)
        for _ in range(3):
            shift -= evaluate(mass, x, here + shift)[1] / (2 * curve)
            shift = min(max(shift, -0.6 * left), 0.6 * right)
    if abs(shift) < 0.25 * near < 0.25 * max(left, right):
        shift = 0.25 * near if right > left else -0.25 * near
    return here + shift if abs(shift) > rtol / 10 else np.nan


@inlined
def _first_above(targets: Array, mass: float) -> int:
    low, high = 0, len(targets)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if targets[middle] > mass else (middle + 1, high)
    return low


@inlined
def _holds(targets: Array, whole: bool, low: float, high: float) -> bool:
    """Tell whether a mass that is asked for lies between two."""
    if whole:
        return high > max(low, targets[0])
    if not len(targets) or high < targets[0] or low >= targets[-1]:
        return False
    return _first_above(targets, high) > _first_above(targets, low)


@inlined
def _is_plain(known: Array, count: int, i: int, before: float, slope: float, after: float) -> bool:
    """Tell whether M bends so evenly about the gap above star i that it hides no peak there."""
    if i == 0 or i + 2 >= count:
        return i == 0 and after > slope > 0
    left = (slope - before) / (known[i + 1, LOG_P] - known[i - 1, LOG_P])
    right = (after - slope) / (known[i + 2, LOG_P] - known[i, LOG_P])
    return before * after > 0 and max(left, right) < 0.6 * min(left, right)


@inlined
def _for_shape(
    known: Array, count: int, targets: Array, whole: bool, rtol: float, out: Array
) -> int:
    """Ask for the stars that find the peaks. Write their ln P_c to `out`, and return how many."""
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
            reach = mass + 2 * max(earlier, stray)
            if reach >= best or _holds(targets, whole, mass, reach):
                out[asked] = _towards_turn(known, count, i, rtol)
                asked += np.isfinite(out[asked])
        elif not is_resolved(gap, stray, mass, rtol) and not (slope > 0 >= after):
            low, high = known[i + 1, MASS] - stray, mass + stray
            matters = slope > 0 or high >= best or _holds(targets, whole, max(low, heaviest), high)
            if matters and not _is_plain(known, count, i, before, slope, after):
                out[asked] = known[i, LOG_P] + gap / 2
                asked += 1
    return asked


@inlined
def _for_dips(
    known: Array, count: int, branch: Array, lightest: float, rtol: float, out: Array
) -> int:
    """Ask for the stars that tell whether a dip starts a stable branch, and above a mass where."""
    asked, any_stable, later = 0, False, 0.0  # `later` is the heaviest star past the dip
    for i in range(count):
        any_stable |= branch[i] > 0
    for i in range(count - 2, 0, -1):
        later, mass = max(later, known[i + 1, MASS]), known[i, MASS]
        if known[i - 1, MASS] > mass <= known[i + 1, MASS]:
            before, after = known[i - 1, RADIUS], known[i + 1, RADIUS]
            doubtful = (known[i, RADIUS] - before) * (after - known[i, RADIUS]) <= 0
            located = branch[i] > 0 and mass > lightest
            if located or (doubtful and later > lightest) or not any_stable:
                out[asked] = _towards_turn(known, count, i, rtol)
                asked += np.isfinite(out[asked])
    return asked


@inlined
def _in_gap(
    known: Array, count: int, i: int, targets: Array, slack: float, rtol: float, out: Array
) -> int:
    """Ask for a star at each of a few targets above star i; for more, or none, halve the gap."""
    stars = stencil(known, count, i)
    x, mass = column_at(known, stars, LOG_P), quartic(known, stars, MASS)
    gap, asked = x[1] - x[0], 0
    if gap < rtol or mass[1] * gap < 0.1 * rtol * mass[0]:  # more stars would show only noise
        return 0
    if stars[4] < 0 or not 0 < len(targets) <= 4:
        out[0] = x[0] + gap / 2
        return int(error_at_mass(known, stars, x, mass, out[0], slack) > _ALLOWED * rtol)
    for target in targets:
        at = reaching(mass, x, target)
        if error_at_mass(known, stars, x, mass, at, slack) > _ALLOWED * rtol:
            out[asked] = min(max(at, x[0] + 1e-3 * gap), x[1] - 1e-3 * gap)
            asked += 1
    return asked


@inlined
def _for_masses(
    known: Array, count: int, branch: Array, targets: Array, whole: bool, rtol: float, out: Array
) -> int:
    """Ask for the stars that make the interpolation good at the targets, as `_for_shape` does."""
    asked, lightest, heaviest = 0, np.inf, 0.0  # of the masses that M has risen through
    few = not whole and len(targets) <= _FEW
    # A whole sequence is asked to pass through the right stars, not to hit one mass near a peak.
    slack = rtol if whole else 0.0
    for i in range(count - 1):
        low, high = known[i, MASS], known[i + 1, MASS]
        if high <= low:
            continue
        fresh = max(low, heaviest) if low >= lightest else low
        if whole and branch[i + 1]:
            fresh = low
        if high >= lightest or heaviest == 0:
            lightest, heaviest = min(lightest, low), max(heaviest, high)
        if _holds(targets, whole, fresh, high):
            first = _first_above(targets, fresh)
            inside = targets[first : _first_above(targets, high) if few else first]
            asked += _in_gap(known, count, i, inside, slack, rtol, out[asked:])
    return asked


def propose(
    lists: Array, counts: Array, active: Array, targets: Array, whole: bool, rtol: float
) -> tuple[Array, Array, Array]:
    """Return the rows and ln P_c of the next stars, and the rows that need any.

    The targets are in order. If `whole`, every mass above the first of them is one, on every
    stable branch.
    """
    room, most = lists.shape[1], len(active) * lists.shape[1]
    rows, log_p, busy = np.empty(most, np.int64), np.empty(most), np.empty_like(active)
    work = np.empty(6 * room + 2), np.empty(room, np.int64)
    total, still = _propose(lists, counts, active, targets, whole, rtol, work, (rows, log_p, busy))
    return rows[:total], log_p[:total], busy[:still]


@kernel
def _propose(
    lists: Array,
    counts: Array,
    active: Array,
    targets: Array,
    whole: bool,
    rtol: float,
    work: tuple[Array, Array],
    result: tuple[Array, Array, Array],
) -> tuple[int, int]:
    (out, branch), (rows, log_p, busy), room = work, result, lists.shape[1]
    total, still = 0, 0
    for row in active:
        known, count = lists[row], counts[row]
        if not is_sound(known, count):
            continue
        asked = _for_shape(known, count, targets, whole, rtol, out)
        if whole or known[1, MASS] < known[0, MASS] * (1 + NOISE * rtol):  # or else it is stable
            number(known, count, rtol, branch)
            lightest = targets[0] if whole else np.inf
            asked += _for_dips(known, count, branch, lightest, rtol, out[asked:])
        asked += _for_masses(known, count, branch, targets, whole, rtol, out[asked:])
        busy[still] = row
        still += asked > 0
        first = total
        for new in range(asked):
            fresh = total - first < room - count
            for other in range(first, total):
                fresh &= abs(log_p[other] - out[new]) > 1e-4 * rtol
            if fresh:
                rows[total], log_p[total] = row, out[new]
                total += 1
    return total, still

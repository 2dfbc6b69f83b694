"""The compiled engine's lists of solved stars, one to each EoS, and what is read from them."""

from typing import NamedTuple

import numpy as np

from study._types import Array
from study.stars._engine import Peak
from study.stars._interpolation import (
    LOG_P,
    MASS,
    RADIUS,
    W,
    Y,
    column_at,
    evaluate,
    quartic,
    reaching,
    stencil,
)
from study.stars._jit import inlined, kernel
from study.stars._stability import NOISE, next_turn, number_branches

inlined(next_turn)
inlined(number_branches)


class Lists(NamedTuple):
    """The stars that have been solved, in order of ln P_c."""

    stars: Array  # (rows, room, 5)
    counts: Array
    peak: Peak
    branches: Array  # (stable branches, 3): the row, the first star and the last

    @classmethod
    def of(cls, stars: Array, counts: Array, failed: Array, rtol: float) -> "Lists":
        """Find the peaks and branches of finished lists. `failed` are rows that did not finish."""
        heaviest, maxima = np.empty((len(stars), 2)), np.zeros(len(stars), np.int64)
        spare = np.empty(stars.shape[1], np.int64)
        branches = np.empty((counts.sum() // 2, 3), np.int64)
        branches = branches[: _summarize(stars, counts, rtol, heaviest, maxima, spare, branches)]
        heaviest[failed] = np.nan
        peak = Peak(heaviest[:, 0], heaviest[:, 1], maxima, np.zeros(len(stars), bool))
        unstable = np.bincount(branches[:, 0], minlength=len(stars)) == 0
        return cls(stars, counts, peak.without(unstable & np.isfinite(peak.mass)), branches)

    def whole(self) -> Array:
        """Return every row's whole list, in the form of `branches`."""
        return np.column_stack([np.arange(len(self.counts)), 0 * self.counts, self.counts - 1])

    def at(self, spans: Array, targets: Array, least: float = 0.0, rounding: float = 0.0) -> Array:
        """Return the columns of stars as (5, spans, targets), or NaN; see `_stars_at`."""
        spans, targets = np.ascontiguousarray(spans), np.ascontiguousarray(targets)
        found = np.full((5, len(spans), targets.shape[1]), np.nan)
        _stars_at(self.stars, self.counts, spans, targets, least, rounding, found)
        return found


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
def is_sound(known: Array, count: int) -> bool:
    """Tell whether every star of a list was solved."""
    sound = count > 1
    for i in range(count):
        sound &= known[i, MASS] > 0
    return sound


@inlined
def number(known: Array, count: int, rtol: float, branch: Array) -> int:
    """Write each star's stable branch to `branch`, and return how many there are."""
    return number_branches(known[:count, MASS], known[:count, RADIUS], NOISE * rtol, 0, branch)


@kernel
def _summarize(
    lists: Array,
    counts: Array,
    rtol: float,
    heaviest: Array,
    peaks: Array,
    branch: Array,
    spans: Array,
) -> int:
    """Write each row's heaviest star as (ln P_c, M), and its number of peaks.

    Each stable branch goes to `spans` as its row, its first star and its last; return how many.
    `branch` is room for one list.
    """
    total = 0
    for row in range(len(lists)):
        known, count = lists[row], counts[row]
        best, rising, turn = 0, False, known[0, MASS]
        for i in range(count):
            mass = known[i, MASS]
            best = i if mass > known[best, MASS] else best
            if (turn - mass if rising else mass - turn) > NOISE * rtol * mass:
                rising, turn = not rising, mass
                peaks[row] += rising
            turn = max(turn, mass) if rising else min(turn, mass)
        heaviest[row, 0] = known[best, LOG_P]
        heaviest[row, 1] = known[best, MASS] if is_sound(known, count) else np.nan
        before = total
        total += number(known, count, rtol, branch)
        for i in range(count):
            if branch[i]:
                span = spans[before + branch[i] - 1]
                span[0], span[2] = row, i
                if i == 0 or branch[i - 1] != branch[i]:
                    span[1] = i
    return total


@kernel
def _stars_at(
    lists: Array,
    counts: Array,
    spans: Array,
    targets: Array,
    least: float,
    rounding: float,
    found: Array,
) -> None:
    """Write a list's columns to `found` (5, spans, targets), at the masses that are reached.

    A span is a row with its first and last star. `targets` has a row to each span, or one for
    all. Those under `least` count as not reached.
    """
    for span in range(len(spans)):
        row, start, stop = spans[span, 0], spans[span, 1], spans[span, 2]
        known, count, gap = lists[row], counts[row], -1
        stars = (0, 0, 0, 0, 0)
        x = mass = radius = w = y = (0.0, 0.0, 0.0, 0.0, 0.0)
        i, last = start, np.inf
        for k, target in enumerate(targets[span % len(targets)]):
            slack = rounding * target
            if not target + slack >= least:
                continue
            i, last = (i if known[start, MASS] < last <= target else start), target
            while i < stop and not (
                known[i, MASS] < known[i + 1, MASS]
                and known[i, MASS] - slack <= target <= known[i + 1, MASS] + slack
            ):
                i += 1
            if i >= stop:
                continue
            if i != gap:
                gap, stars = i, stencil(known, count, i)
                x, mass = column_at(known, stars, LOG_P), quartic(known, stars, MASS)
                radius, w = quartic(known, stars, RADIUS), quartic(known, stars, W)
                y = quartic(known, stars, Y)
            if target >= known[i + 1, MASS] - slack:
                at = x[1]
            else:
                at = x[0] if target <= mass[0] + slack else reaching(mass, x, target)
            found[LOG_P, span, k], found[MASS, span, k] = at, target
            found[RADIUS, span, k] = evaluate(radius, x, at)[0]
            found[W, span, k], found[Y, span, k] = evaluate(w, x, at)[0], evaluate(y, x, at)[0]

"""Engine `scipy`: `scipy.optimize.elementwise` over a whole batch, with no compiled code."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from study._types import Array
from study.stars import _scan
from study.stars._engine import Peak, SearchResult
from study.stars._pieces import Pieces
from study.stars._scan import count_peaks, excursion, is_resolved
from study.stars._scipy_ode import BARYONS, RESPONSE, integrate_stars
from study.stars._stability import NOISE, number_branches

first_stars = _scan.first_stars
MassOf = Callable[[Array, Array], Array]  # (rows, ln P_c) → M


def integrate(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    return integrate_stars(pieces, rows, log_p, rtol, RESPONSE)


def count_baryons(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    return integrate_stars(pieces, rows, log_p, rtol, BARYONS)


def survey(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    """Solve for M and R alone, and the stars that are all crust once for the whole batch."""
    in_crust = log_p <= np.log(pieces.crust.edges[-1]) + 1e-11
    centres, which = np.unique(np.where(in_crust, 0, rows) + 1j * log_p, return_inverse=True)
    return integrate_stars(pieces, centres.real.astype(int), centres.imag, rtol, None)[which]


class _Curves:
    """The stars known so far, as (rows, stars) arrays in order of P_c, padded with NaN."""

    def __init__(self, size: int) -> None:
        self.log_p, self.mass = np.empty((size, 0)), np.empty((size, 0))
        self.failed = np.zeros(size, bool)

    def add(self, rows: Array, log_p: Array, mass: Array) -> None:
        """Add stars, given in order of their rows."""
        if not rows.size:
            return
        self.failed[rows[np.isnan(mass)]] = True
        place = np.arange(rows.size) - np.searchsorted(rows, rows)
        new = np.full((2, len(self.mass), place.max() + 1), np.nan)
        new[:, rows, place] = log_p, mass
        log_p, mass = np.hstack([self.log_p, new[0]]), np.hstack([self.mass, new[1]])
        order = np.argsort(log_p, axis=1)[:, : np.isfinite(log_p).sum(axis=1).max()]
        self.log_p, self.mass = (np.take_along_axis(v, order, axis=1) for v in (log_p, mass))

    def stray(self) -> Array:
        """Return how far M may stray in each gap."""
        gap = np.diff(self.log_p)
        with np.errstate(invalid="ignore"):  # a peak may be found on a star already known
            slope = np.diff(self.mass) / gap
        padded = np.pad(slope, ((0, 0), (1, 1)), constant_values=np.nan)
        before, after = (np.where(np.isnan(v), slope, v) for v in (padded[:, :-2], padded[:, 2:]))
        return excursion(before, slope, after, gap)

    def matters(self, low: Array, high: Array, targets: Array) -> Array:
        """Tell which ranges of mass, one to a star, hold the maximum or a target."""
        found = high >= np.fmax.reduce(self.mass, axis=1, keepdims=True)
        for target in targets:
            found |= (low <= target) & (target <= high)
        return found


def _look_closer(curves: _Curves, mass_of: MassOf, targets: Array, rtol: float) -> None:
    """Halve the gaps that may hide a peak on the way up, or one that matters, while any may."""
    while True:
        gap, stray = np.diff(curves.log_p), curves.stray()
        ends = curves.mass[:, :-1], curves.mass[:, 1:]
        wanted = curves.matters(np.minimum(*ends) - stray, np.maximum(*ends) + stray, targets)
        wanted |= ends[1] > ends[0]
        rows, at = np.nonzero(wanted & ~is_resolved(gap, stray, ends[0], rtol))
        if not rows.size:
            return
        log_p = curves.log_p[rows, at] + gap[rows, at] / 2
        curves.add(rows, log_p, mass_of(rows, log_p))


def _probe_ends(curves: _Curves, mass_of: MassOf, rtol: float) -> None:
    """Where M is greatest at an end of the range, see whether it turns just short of it."""
    best, near = np.nan_to_num(curves.mass).argmax(axis=1), 5 * np.sqrt(rtol)
    rows = np.flatnonzero((best == 0) | (best == np.isfinite(curves.log_p).sum(axis=1) - 1))
    end = curves.log_p[rows, best[rows]]
    gap = curves.log_p[rows, np.where(best[rows], best[rows] - 1, 1)] - end
    log_p = end + np.clip(gap / 2, -near, near)
    curves.add(rows, log_p, mass_of(rows, log_p))


def _remembering(mass_of: MassOf, curves: _Curves, rows: Array, at: Array) -> MassOf:
    """Return M(ln P_c, problem) that looks up the stars `at` (stars, problems) of the brackets.

    That saves their cost, and keeps the solver's noise from undoing a bracket.
    """
    log_ps, masses = curves.log_p[rows, at], curves.mass[rows, at]

    def mass(log_p: Array, problem: Array) -> Array:
        problem = problem.astype(int)
        match = log_ps[:, problem] == log_p
        found, new = (masses[:, problem] * match).sum(axis=0), ~match.any(axis=0)
        found[new] = mass_of(rows[problem[new]], log_p[new])
        return found

    return mass


def _climb_peaks(curves: _Curves, mass_of: MassOf, targets: Array, rtol: float) -> None:
    m, stray = curves.mass, curves.stray()
    middle = m[:, 1:-1]
    wanted = curves.matters(middle, middle + 2 * np.fmax(stray[:, :-1], stray[:, 1:]), targets)
    rows, at = np.nonzero((middle > m[:, :-2]) & (middle >= m[:, 2:]) & wanted)
    if not rows.size:
        return
    bracket = at + np.arange(3)[:, None]
    mass = _remembering(mass_of, curves, rows, bracket)
    peak = elementwise.find_minimum(
        lambda log_p, problem: -mass(log_p, problem),
        tuple(curves.log_p[rows, bracket]),
        args=(np.arange(rows.size),),
        tolerances={"frtol": 2 * rtol, "xatol": rtol, "xrtol": 0.0},
    )
    curves.add(rows, peak.x, np.where(peak.success, -peak.f_x, np.nan))


def _reach(curves: _Curves, mass_of: MassOf, targets: Array, rtol: float) -> tuple[Array, ...]:
    """Return the rows and targets that are reached, and the ln P_c at which M first does so."""
    m = curves.mass[:, None]
    crosses = (m[..., :-1] < targets[:, None]) & (targets[:, None] <= m[..., 1:])
    rows, which = np.nonzero(crosses.any(axis=2))
    if not rows.size:
        return rows, which, np.empty(0)
    bracket = crosses[rows, which].argmax(axis=1) + np.arange(2)[:, None]
    mass = _remembering(mass_of, curves, rows, bracket)
    root = elementwise.find_root(
        lambda log_p, problem, target: mass(log_p, problem) / target - 1,
        tuple(curves.log_p[rows, bracket]),
        args=(np.arange(rows.size), targets[which]),
        tolerances={"fatol": rtol / 2, "xatol": rtol / 10, "xrtol": 0.0},
    )
    curves.failed[rows[~root.success]] = True
    return rows[root.success], which[root.success], root.x[root.success]


def _is_unstable(curves: _Curves, pieces: Pieces, rtol: float) -> Array:
    """Tell which rows have no stable star. Those in which M rises at first have one."""
    mass, noise = curves.mass, NOISE * rtol
    unstable = np.zeros(len(mass), bool)
    doubtful = np.flatnonzero(~(mass[:, 1] > mass[:, 0] * (1 + noise)) & ~curves.failed)
    if not doubtful.size:
        return unstable
    # Four stars to each gap, since stability is read from the change in R across each dip.
    log_p = curves.log_p[doubtful]
    fine = log_p[:, :-1, None] + np.diff(log_p)[..., None] * np.arange(1, 5) / 4
    log_p = np.column_stack([log_p[:, 0], fine.reshape(len(log_p), -1)])
    which, at = np.nonzero(np.isfinite(log_p))
    stars = survey(pieces, doubtful[which], log_p[which, at], rtol)
    for row, own in zip(doubtful, np.split(stars, np.flatnonzero(at == 0)[1:]), strict=True):
        unstable[row] = not number_branches(own[:, 0], own[:, 1], noise, 0, np.empty(len(own)))
    return unstable


def search(
    pieces: Pieces, rows: Array, log_p: Array, stars: Array, targets: Array, rtol: float
) -> SearchResult:
    def mass_of(rows: Array, log_p: Array) -> Array:
        return survey(pieces, rows, log_p, rtol)[:, 0]

    size = len(pieces.core)
    curves = _Curves(size)
    order = np.argsort(rows, kind="stable")
    curves.add(rows[order], log_p[order], stars[order, 0])
    _look_closer(curves, mass_of, targets, rtol)
    _probe_ends(curves, mass_of, rtol)
    _climb_peaks(curves, mass_of, targets, rtol)
    rows, which, log_p = _reach(curves, mass_of, targets, rtol)
    stars = np.full((size, len(targets), 4), np.nan)
    stars[rows, which] = integrate(pieces, rows, log_p, rtol)
    centres = np.full((size, len(targets)), np.nan)
    centres[rows, which] = log_p
    best = np.arange(size), np.nan_to_num(curves.mass).argmax(axis=1)
    max_mass = np.where(curves.failed, np.nan, curves.mass[best])
    peak = Peak(curves.log_p[best], max_mass, count_peaks(curves.mass, rtol), np.zeros(size, bool))
    return SearchResult(peak.without(_is_unstable(curves, pieces, rtol)), stars, centres)

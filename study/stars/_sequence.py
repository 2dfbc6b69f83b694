"""The whole sequence of one EoS's stars, and its stable branches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.stars._engine import Engine
from study.stars._observables import faint_tides, is_too_soft, lightest_star
from study.stars._pieces import lay_out
from study.stars._scan import edges_between
from study.stars._stability import next_turn, number_branches

_STARS = 250
_LOOSEST = 1e-8  # stability is read from small differences in M
_NOISE = 1e-6  # a fraction of M below which a rise or fall is not believed


class Sequence(NamedTuple):
    log_p: Array
    stars: Array  # as from an engine's `integrate`
    branch: Array  # the number of each star's stable branch, from 1; 0 if it is unstable


def _turns(mass: Array) -> Iterator[int]:
    """Yield the stars at which M turns."""
    turn = 0
    while (turn := next_turn(mass, turn, _NOISE)) < len(mass) - 1:
        yield turn


def trace(batch: Batch, engine: Engine, rtol: float) -> Sequence:
    """Return the stars of a batch's one EoS, from the lightest to its top density."""
    pieces, rtol = lay_out(batch), min(rtol, _LOOSEST)
    lowest, on_spiral = lightest_star(batch, engine, max(rtol, 1e-6))
    corners = engine.first_stars(*edges_between(batch, lowest, batch.top.pressure), 0.0)[1]
    # Heavy stars need the most points, and self-bound matter has decades of pebbles below them.
    even = np.linspace(max(corners[0], corners[-1] - 10), corners[-1], _STARS)[1:-1]
    new = np.union1d(np.append(corners[:: len(corners) // 2000 + 1], corners[-1]), even)
    log_p, stars = np.empty(0), np.empty((0, 4))
    for _ in range(2):
        solved = engine.integrate(pieces, np.zeros(len(new), np.int64), new, rtol)
        log_p, order = np.unique(np.append(log_p, new), return_index=True)
        stars = np.vstack([stars, solved])[order]
        # Close in on each extremum.
        around = [np.linspace(log_p[i - 1], log_p[i + 1], 32)[1:-1] for i in _turns(stars[:, 0])]
        if not around:
            break
        new = np.concatenate(around)
    branch = np.zeros(len(log_p), int)
    if not is_too_soft(batch)[0]:
        # Past a dip of the spiral, the stars have two unstable modes or more.
        number_branches(stars[:, 0], stars[:, 1], _NOISE, 2 * int(on_spiral[0]), branch)
    return Sequence(log_p, stars, branch)


def on_branches(
    batch: Batch, sequence: Sequence, targets: Array, engine: Engine, rtol: float
) -> Iterator[tuple[Array, Array]]:
    """Yield each stable branch's lightest and heaviest stars, and those of the target masses."""
    pieces = lay_out(batch)
    for number in range(1, sequence.branch.max() + 1):
        own = sequence.branch == number
        log_p, stars = sequence.log_p[own], sequence.stars[own]
        found = engine.search(pieces, np.zeros(len(log_p), np.int64), log_p, stars, targets, rtol)
        for tighter, chosen in faint_tides(found.stars[0], rtol):
            rows = np.zeros(len(log_p), np.int64)
            first = engine.integrate(pieces, rows, log_p, tighter)
            again = engine.search(pieces, rows, log_p, first, targets[chosen], tighter)
            found.stars[0, chosen] = again.stars[0]
        yield stars[[0, -1]], found.stars[0]

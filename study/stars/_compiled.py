"""Engine `compiled`: the Numba kernels, driven in rounds. Importing it compiles them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, State
from study.stars import _lanes, _scan, _search, _sharing
from study.stars._engine import Peak, SearchResult
from study.stars._equations import Real
from study.stars._jit import compiling, inlined, kernel
from study.stars._pieces import Pieces, lay_out

_MOST_ROUNDS = 80
_SINGLE_FROM = 1e-5  # in rtol. Single precision's own noise in M and R is about 3e-7.

inlined(_scan.stretch)
inlined(_scan.past_light_stars)
first_stars = kernel(_scan.first_stars)


class Lists(NamedTuple):
    """The stars that have been solved, in order of ln P_c."""

    stars: Array  # (rows, room, 5)
    counts: Array
    peak: Peak
    branch: Array  # (rows, room): the number of each star's stable branch, or 0

    def whole_spans(self) -> Array:
        """Return (rows, 3): each row's number, with its first star and its last."""
        return np.column_stack([np.arange(len(self.counts)), 0 * self.counts, self.counts - 1])

    def spans(self) -> Array:
        """Return the same for each stable branch."""
        stable = np.pad(self.branch > 0, ((0, 0), (1, 1)))
        changes = np.diff(np.pad(self.branch, ((0, 0), (1, 1)))) != 0
        rows, first = np.nonzero(changes & stable[:, 1:])
        return np.column_stack([rows, first, np.nonzero(changes & stable[:, :-1])[1] - 1])

    def at(self, spans: Array, targets: Array, least: float = 0.0, rounding: float = 0.0) -> Array:
        """See `_search.stars_at`."""
        spans, targets = np.ascontiguousarray(spans), np.ascontiguousarray(targets)
        return _search.stars_at(self.stars, self.counts, spans, targets, least, rounding)


def _solver(pieces: Pieces, rtol: float, lanes: Callable[..., Array]) -> Callable[..., Array]:
    plain, keys = (
        tuple(pieces),
        _sharing.fingerprints(pieces.table, pieces.below, pieces.first_core),
    )

    def solve(rows: Array, log_p: Array) -> Array:
        centres, pressures, which = _sharing.distinct(plain, keys, rows, np.exp(log_p))
        return lanes(plain, centres, pressures, rtol).take(which, axis=0)

    return solve


def _integrate(pieces: Real, centres: Array, pressures: Array, rtol: float) -> Array:
    """Integrate in single precision where the tolerance allows, and again where that fails."""
    if rtol < _SINGLE_FROM:
        return _lanes.integrate(pieces, centres, pressures, rtol)
    stars = _lanes.integrate_single(pieces, centres, pressures, rtol)
    failed = np.isnan(stars[:, 0])
    if failed.any():
        stars[failed] = _lanes.integrate(pieces, centres[failed], pressures[failed], rtol)
    return stars


def integrate(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    return _solver(pieces, rtol, _integrate)(rows, log_p)


survey = integrate


def count_baryons(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    with compiling():  # only `sequence` needs this kernel, so it is compiled at its first use
        return _solver(pieces, rtol, _lanes.count_baryons)(rows, log_p)


def refine(
    pieces: Pieces, first: tuple[Array, Array, Array], targets: Array, whole: bool, rtol: float
) -> Lists:
    """Add to the first stars until the peak, and the targets or all masses above one, are known."""
    rows, log_p, stars = first
    size, solve = len(pieces.core_edges), _solver(pieces, rtol, _integrate)
    room = np.bincount(rows).max() + 12 + (32 if whole else min(2 * len(targets), 32))
    lists, counts, busy = np.empty((size, room, 5)), np.zeros(size, np.int64), np.arange(size)
    for _ in range(_MOST_ROUNDS):
        _search.insert(lists, counts, rows, log_p, stars)
        if counts.max() == lists.shape[1]:
            lists = np.hstack([lists, np.empty_like(lists)])
        rows, log_p, busy = _search.propose(lists, counts, busy, targets, whole, rtol)
        if not busy.size:
            break
        stars = solve(rows, log_p)
    heaviest, peaks, branch = _search.summarize(lists, counts, rtol)
    heaviest[busy] = np.nan
    peak = Peak(heaviest[:, 0], heaviest[:, 1], peaks, np.zeros(size, bool))
    return Lists(lists, counts, peak.without(branch[:, -1] == 0), branch[:, :-1])


def search(
    pieces: Pieces, rows: Array, log_p: Array, stars: Array, targets: Array, rtol: float
) -> SearchResult:
    lists = refine(pieces, (rows, log_p, stars), targets, False, rtol)
    found = lists.at(lists.whole_spans(), targets[None])
    return SearchResult(lists.peak, found[1:5].transpose(1, 2, 0), found[0])


def _compile() -> None:
    """Solve some small stars, so that every kernel is compiled or loaded."""
    density, pressure = np.array([4e-4, 8e-4]), np.array([1e-6, 1e-4])
    batch = Batch.of(Segments.from_table(State(density, pressure, density)))
    pieces = lay_out(batch)
    rows, log_p = first_stars(*_scan.edges_between(batch, pressure[1:] / 10, pressure[1:]), 0.0)
    for rtol in (_SINGLE_FROM, _SINGLE_FROM / 2):
        search(pieces, rows, log_p, integrate(pieces, rows, log_p, rtol), np.ones(1), rtol)


with compiling():
    _compile()
# Once it has freed a block this large, glibc keeps the memory of smaller ones for the next batch.
np.empty(2**24, np.uint8)

"""Engine `compiled`: the Numba kernels, driven in rounds. Importing it compiles them."""

from functools import partial

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, State
from study.stars import _cores, _lanes, _scan, _search, _sharing
from study.stars._engine import SearchResult
from study.stars._jit import inlined, kernel
from study.stars._lists import Lists, insert
from study.stars._pieces import COLUMNS, Pieces, lay_out

_MOST_ROUNDS = 80
_SINGLE_FROM = 1e-5  # in rtol. Single precision's own noise in M and R is about 3e-7.
# The tolerances of the cores' blocks. Their error is not estimated more finely than the first,
# and past the second it would outgrow that of the steps, which the edges keep short.
_FINEST_BLOCKS, _COARSEST_BLOCKS = 1e-6, 3e-5

inlined(_scan.stretch)
inlined(_scan.past_light_stars)
first_stars = partial(_scan.first_stars, place=kernel(_scan.place_stars))


def _plain(values: Array) -> Array:
    """Return an array of the one type for which the kernels are compiled."""
    return values if values.flags.carray else np.array(values, order="C")


class _Solver:
    """A batch as the kernels read it at one tolerance."""

    def __init__(self, pieces: Pieces, rtol: float) -> None:
        crust, core, self.rtol = pieces.crust, pieces.core, rtol
        arrays = core.pressure, core.energy_density, core.offset, core.alpha, core.beta
        pressure, energy, offset, alpha, beta = map(_plain, arrays)
        segments = pressure, energy, offset, alpha, beta, core.kappa
        first, size = pieces.first_core, pieces.first_core + offset.size
        table, below = np.empty((size, COLUMNS)), np.empty(size, np.int64)
        table[:first], below[:first] = crust.table, crust.below
        under, blocks = (
            np.empty(offset.shape, np.int64),
            rtol >= _FINEST_BLOCKS and not core.tabulated,
        )
        tolerance = min(rtol, _COARSEST_BLOCKS) if blocks else 0.0
        _cores.link(segments, crust.entry, tolerance, table, below, under)
        self.matter = _lanes.Matter(table, below, crust.finer, segments, under)
        self.edges = crust.edges, pressure
        alike = core.count and len(np.unique(pressure[:, 1])) < len(core)
        self.keys = np.empty((len(core) if alike else 0, core.count), np.uint64)
        _sharing.fingerprints(*(v.view(np.uint64) for v in (pressure, energy, offset)), self.keys)

    @classmethod
    def of(cls, pieces: Pieces, rtol: float) -> "_Solver":
        if rtol not in pieces.prepared:
            pieces.prepared[rtol] = cls(pieces, rtol)
        return pieces.prepared[rtol]

    def distinct(self, rows: Array, log_p: Array) -> tuple[_lanes.Centres, Array]:
        """Return the distinct stars, and which of them each star is."""
        size, pressure = len(rows), np.exp(log_p)
        hashes = np.full(2 << size.bit_length(), -1, np.int32), np.empty(size, np.uint64)
        row, segment, which = np.empty((3, size), np.int64)
        centres = _lanes.Centres(row, segment, np.empty(size))
        stars = rows, pressure, pressure.view(np.uint64)
        total = _sharing.distinct(self.edges, self.keys, stars, hashes, centres, which)
        return centres.take(slice(total)), which

    def integrate(self, rows: Array, log_p: Array) -> Array:
        """Integrate in single precision where the tolerance allows, and again where that fails."""
        centres, which = self.distinct(rows, log_p)
        if self.rtol < _SINGLE_FROM:
            return _lanes.integrate(self.matter, centres, self.rtol).take(which, axis=0)
        stars = _lanes.integrate_single(self.matter, centres, self.rtol)
        failed = np.isnan(stars[:, 0])
        if failed.any():
            stars[failed] = _lanes.integrate(self.matter, centres.take(failed), self.rtol)
        return stars.take(which, axis=0)


def integrate(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    return _Solver.of(pieces, rtol).integrate(rows, log_p)


survey = integrate


def count_baryons(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    solver = _Solver.of(pieces, rtol)
    centres, which = solver.distinct(rows, log_p)
    return _lanes.count_baryons(solver.matter, centres, rtol)[which]


def refine(
    pieces: Pieces, first: tuple[Array, Array, Array], targets: Array, whole: bool, rtol: float
) -> Lists:
    """Add to the first stars until the peak, and the targets or all masses above one, are known."""
    rows, log_p, stars = first
    size, solve = len(pieces.core), _Solver.of(pieces, rtol).integrate
    room = np.bincount(rows).max() + 12 + (32 if whole else min(2 * len(targets), 32))
    lists, counts, busy = np.empty((size, room, 5)), np.zeros(size, np.int64), np.arange(size)
    for _ in range(_MOST_ROUNDS):
        insert(lists, counts, rows, log_p, stars)
        if counts.max() == lists.shape[1]:
            lists = np.hstack([lists, np.empty_like(lists)])
        rows, log_p, busy = _search.propose(lists, counts, busy, targets, whole, rtol)
        if not busy.size:
            break
        stars = solve(rows, log_p)
    return Lists.of(lists, counts, busy, rtol)


def search(
    pieces: Pieces, rows: Array, log_p: Array, stars: Array, targets: Array, rtol: float
) -> SearchResult:
    lists = refine(pieces, (rows, log_p, stars), targets, False, rtol)
    found = lists.at(lists.whole(), targets[None])
    return SearchResult(lists.peak, found[1:].transpose(1, 2, 0), found[0])


def _compile() -> None:
    """Solve some small stars, so that the kernels for the default tolerance are at hand."""
    density, pressure = np.array([4e-4, 8e-4]), np.array([1e-6, 1e-4])
    batch = Batch.of(Segments.from_table(State(density, pressure, density)))
    pieces = lay_out(batch)
    rows, log_p = first_stars(*_scan.edges_between(batch, pressure[1:] / 10, pressure[1:]), 0.0)
    stars = integrate(pieces, rows, log_p, _SINGLE_FROM)
    search(pieces, rows, log_p, stars, np.ones(1), _SINGLE_FROM)


_compile()
# Once it has freed a block this large, glibc keeps the memory of smaller ones for the next batch.
np.empty(2**24, np.uint8)

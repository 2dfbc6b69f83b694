"""Engine `compiled`: the Numba kernels, driven in rounds. Importing it compiles them."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments, State
from study.stars import _lanes, _search
from study.stars._engine import Found
from study.stars._jit import compiling
from study.stars._pieces import Pieces, lay_out

_MOST_ROUNDS = 80


def integrate(pieces: Pieces, rows: Array, log_p: Array, rtol: float) -> Array:
    return _lanes.integrate(tuple(pieces), rows, log_p, rtol)


survey = integrate


def search(
    pieces: Pieces, rows: Array, log_p: Array, stars: Array, targets: Array, rtol: float
) -> Found:
    size = len(pieces.core_edges)
    lists = np.empty((size, np.bincount(rows).max() + 16 + 3 * len(targets), 5))
    counts = np.zeros(size, np.int64)
    busy = np.arange(size)
    for _ in range(_MOST_ROUNDS):
        _search.insert(lists, counts, rows, log_p, stars)
        if counts.max() == lists.shape[1]:
            lists = np.hstack([lists, np.empty_like(lists)])
        rows, log_p, busy = _search.propose(lists, counts, busy, targets, rtol)
        if not busy.size:
            break
        stars = integrate(pieces, rows, log_p, rtol)
    heaviest, peaks, stars = _search.read(lists, counts, targets, rtol)
    heaviest[busy] = np.nan
    return Found(heaviest[:, 0], heaviest[:, 1], peaks, stars)


def _compile() -> None:
    """Solve two small stars, so that every kernel is compiled or loaded."""
    density = np.array([4e-4, 8e-4])
    pieces = lay_out(Batch.of(Segments.from_table(State(density, np.array([1e-6, 1e-4]), density))))
    rows, log_p = np.zeros(2, np.int64), np.log([1e-5, 1e-4])
    search(pieces, rows, log_p, integrate(pieces, rows, log_p, 1e-3), np.ones(1), 1e-3)


with compiling():
    _compile()

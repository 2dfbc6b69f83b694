"""A batch of EoS laid out for the integrators, as linked pieces.

Each piece names the one below it, so all cores lead into the one crust, and a phase transition,
which has no width in h, is simply passed over.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._enthalpy import quadrature
from study.eos._segments import Segments
from study.stars._blocks import Blocks, levels

# The columns of `Pieces.table`. The first eight are the `law` of the structure equations.
ALPHA, ALPHA0, ETA, BETA, COUPLING, F0, F1, F2, TOP_PRESSURE, TOP_ENERGY, SIZE, RIPPLE = range(12)
COLUMNS = 12
SURFACE = -1

_FLAT = 1e-12  # a segment whose pressure rises by a smaller fraction is a phase transition
EDGE_SLACK = 4e-11  # a centre this little above an edge, in ln P, is on it


class Pieces(NamedTuple):
    """The crust's segments, then its blocks, then the cores row by row."""

    table: Array  # (pieces, COLUMNS)
    below: Array  # the widest piece that starts at this one's lower edge, or SURFACE
    finer: Array  # for a block, the next narrower piece with the same upper edge
    crust_edges: Array  # pressures
    core_edges: Array  # (rows, segments + 1) pressures
    first_core: int


def lay_out(batch: Batch) -> Pieces:
    """Return the pieces of a batch."""
    crust, core = batch.crust, batch.core
    table, below, finer, entry = _crust(_ByValue(crust))
    first = len(table)
    whole = np.empty((first + core.offset.size, COLUMNS))
    whole[:first] = table
    _describe(core, whole[first:])
    number = first + np.arange(core.offset.size).reshape(core.offset.shape)
    reached = np.column_stack([np.full(len(core), entry), np.where(_rises(core), number, SURFACE)])
    core_below = np.maximum.accumulate(reached, axis=1)[:, :-1]
    return Pieces(
        whole,
        np.append(below, core_below),
        finer,
        np.array(crust.pressure[0]),
        np.array(core.pressure, order="C"),
        first,
    )


def _rises(segments: Segments) -> Array:
    return np.diff(segments.pressure) > _FLAT * segments.pressure[:, 1:]


def _describe(segments: Segments, table: Array) -> None:
    alpha, beta = segments.alpha.ravel(), segments.beta.ravel()
    table[:] = 0
    table[:, ALPHA] = alpha
    table[:, ALPHA0] = -alpha * segments.offset.ravel()
    table[:, BETA] = beta
    table[:, COUPLING] = beta * segments.kappa
    table[:, TOP_PRESSURE] = segments.pressure[:, 1:].ravel()
    table[:, TOP_ENERGY] = segments.energy_density[:, 1:].ravel()
    pressure = segments.pressure
    rise = np.log(pressure[:, 1:] / pressure[:, :-1]).ravel() if segments.offset.any() else alpha
    table[:, SIZE] = np.maximum(rise, beta)


def _describe_blocks(blocks: Blocks, crust: Segments) -> Array:
    table = np.zeros((blocks.low.size, COLUMNS))
    table[:, ETA] = blocks.width
    table[:, F0 : F2 + 1] = blocks.cubic[:, 1:] * [1, 2, 3]
    table[:, TOP_PRESSURE] = crust.pressure[0, blocks.high]
    table[:, TOP_ENERGY] = blocks.cubic.sum(axis=1)
    table[:, SIZE] = 1 - crust.pressure[0, blocks.low] / crust.pressure[0, blocks.high]
    table[:, RIPPLE] = blocks.ripple
    return table


class _ByValue:
    """A crust as a cache key: tasks build equal crusts anew."""

    def __init__(self, crust: Segments) -> None:
        self.crust = crust
        self.key = (crust.tabulated, *(v.tobytes() for v in (*crust.edges, crust.offset)))

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByValue) and self.key == other.key


@lru_cache(maxsize=256)
def _small_crust(key: _ByValue) -> tuple[Array, Array, Array, int]:
    return _link(key.crust)


_large_crust = lru_cache(maxsize=2)(_small_crust.__wrapped__)


def _crust(key: _ByValue) -> tuple[Array, Array, Array, int]:
    return _small_crust(key) if key.crust.count < 2000 else _large_crust(key)


def _link(crust: Segments) -> tuple[Array, Array, Array, int]:
    """Return the crust's table, `below` and `finer`, and the piece by which a core enters it."""
    tables = [np.empty((crust.count, COLUMNS))]
    _describe(crust, tables[0])
    number = np.arange(crust.count)
    # By edge: the widest piece so far that ends there.
    widest = np.maximum.accumulate(np.append(SURFACE, np.where(_rises(crust)[0], number, SURFACE)))
    lows, finer, total = [number], [number], crust.count
    for blocks in reversed(list(levels(quadrature(crust)))):
        tables.append(_describe_blocks(blocks, crust))
        lows.append(blocks.low)
        finer.append(widest[blocks.high])
        widest[blocks.high] = total + np.arange(blocks.low.size)
        total += blocks.low.size
    return np.vstack(tables), widest[np.concatenate(lows)], np.concatenate(finer), int(widest[-1])

"""A batch of EoS laid out for the integrators, as linked pieces.

Each piece names the one below it, so all cores lead into the one crust, and a phase transition,
which has no width in h, is simply passed over.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._enthalpy import quadrature
from study.eos._segments import Segments
from study.stars._blocks import Blocks, levels

# The columns of `Pieces.table`. The first eight are the `law` of the structure equations, and
# TOP_ENERGY is their E, which in a block is the cubic's constant.
ALPHA, ALPHA0, ETA, BETA, COUPLING, F1, F2, F3, TOP_PRESSURE, TOP_ENERGY, SIZE, RIPPLE = range(12)
COLUMNS = 12
SURFACE = -1

FLAT = 1e-12  # a segment whose pressure rises by a smaller fraction is a phase transition
EDGE_SLACK = 4e-11  # a centre this little above an edge, in ln P, is on it


class Crust(NamedTuple):
    """The crust's segments, then its blocks."""

    table: Array  # (pieces, COLUMNS)
    below: Array  # the widest piece that starts at this one's lower edge, or SURFACE
    finer: Array  # for a block, the next narrower piece with the same upper edge
    edges: Array  # pressures
    entry: int  # the piece by which a core enters it


@dataclass(frozen=True)
class Pieces:
    """The crust's pieces, then the cores' segments row by row.

    `compiled` lays out the cores in its own way, and keeps that in `prepared`, by tolerance.
    """

    crust: Crust
    core: Segments
    prepared: dict[float, Any] = field(default_factory=dict)

    @property
    def first_core(self) -> int:
        return len(self.crust.table)

    @cached_property
    def table(self) -> Array:
        whole = np.empty((self.first_core + self.core.offset.size, COLUMNS))
        whole[: self.first_core] = self.crust.table
        _describe(self.core, whole[self.first_core :])
        return whole

    @cached_property
    def below(self) -> Array:
        core = self.core
        number = self.first_core + np.arange(core.offset.size).reshape(core.offset.shape)
        entry = np.full(len(core), self.crust.entry)
        reached = np.column_stack([entry, np.where(_rises(core), number, SURFACE)])
        return np.append(self.crust.below, np.maximum.accumulate(reached, axis=1)[:, :-1])


def lay_out(batch: Batch) -> Pieces:
    """Return the pieces of a batch."""
    return Pieces(_crust(_ByValue(batch.crust)), batch.core)


def _rises(segments: Segments) -> Array:
    return np.diff(segments.pressure) > FLAT * segments.pressure[:, 1:]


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
    table[:, F1 : F3 + 1] = blocks.cubic[:, 1:]
    table[:, TOP_PRESSURE] = crust.pressure[0, blocks.high]
    table[:, TOP_ENERGY] = blocks.cubic[:, 0]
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
def _small_crust(key: _ByValue) -> Crust:
    return _link(key.crust)


_large_crust = lru_cache(maxsize=2)(_small_crust.__wrapped__)


def _crust(key: _ByValue) -> Crust:
    return _small_crust(key) if key.crust.count < 2000 else _large_crust(key)


def _link(crust: Segments) -> Crust:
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
    below, edges = widest[np.concatenate(lows)], np.array(crust.pressure[0])
    return Crust(np.vstack(tables), below, np.concatenate(finer), edges, int(widest[-1]))

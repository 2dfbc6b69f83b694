"""The compiled integrator: adaptive Runge–Kutta steps, taken by many stars at once in SIMD lanes.

Each lane holds one star with its own step size, and takes up the next star when it is done, so
no star's result depends on another's. `_step` has no branches and is vectorized; `_drive`
does the scalar bookkeeping between steps.
"""

from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._segments import exprel
from study.stars import _equations as eq
from study.stars._cores import Core, Floats, describe_segment
from study.stars._jit import inlined, kernel, prefetch
from study.stars._pieces import COLUMNS, ETA, RIPPLE, SIZE, SURFACE, TOP_ENERGY, TOP_PRESSURE

for _shared in (
    exprel,
    eq.centre,
    eq.mass_and_radius,
    eq.energy_at,
    eq.structure,
    eq.response,
    eq.baryons,
    eq.baryons_at_centre,
    eq.is_possible,
    eq.influence,
    eq.structure_error,
    eq.response_error,
    eq.block_serves,
):
    inlined(_shared)


class Matter(NamedTuple):
    """A batch as `_cores.link` lays it out."""

    table: Array
    below: Array
    finer: Array  # of the crust's pieces only
    core: Core
    under: Array


class Centres(NamedTuple):
    """Where some stars start."""

    row: Array  # or IN_CRUST
    segment: Array
    pressure: Array

    def take(self, stars: Array | slice) -> "Centres":
        return Centres(self.row[stars], self.segment[stars], self.pressure[stars])


IN_CRUST = -1
# True to carry `eq.baryons` in place of w and z. Numba compiles None apart, without that branch.
Baryons = bool | None

LANES = 64
# One flat array with constant offsets, so that LLVM can tell that its rows do not overlap. Rows
# 0 to 7 hold the law. STRIDE is the step wanted next, in the units of LENGTH. From STAGES on,
# each Runge–Kutta stage has six rows: its rates times the step.
X, V, P, E, W, Z, T, STEP, LENGTH, STRIDE, SCALE, TRIES, STAGES = range(
    8 * LANES, 21 * LANES, LANES
)
_END = STAGES + 36 * LANES
_MOST_TRIES = 5000  # steps in one piece
_GIVEN_UP = -1.0  # t after that many. At t = 0 a lane has crossed its piece, or is empty.
# Nearer to the centre than this, single precision would lose the slopes, which are 0/0 there.
_SINGLE_HAIR = 5e-4

# Cash & Karp (1990): the fifth-order weights, and their excess over the fourth-order ones.
_FIFTH = (37 / 378, 0.0, 250 / 621, 125 / 594, 0.0, 512 / 1771)
_FOURTH = (2825 / 27648, 0.0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4)
_EXCESS = tuple(fifth - fourth for fifth, fourth in zip(_FIFTH, _FOURTH, strict=True))


@inlined
def _law(values: Array, i: int, gap: int) -> Floats:
    return (
        values[i],
        values[i + gap],
        values[i + 2 * gap],
        values[i + 3 * gap],
        values[i + 4 * gap],
        values[i + 5 * gap],
        values[i + 6 * gap],
        values[i + 7 * gap],
    )


@inlined
def _get(lanes: Array, at: int) -> Floats:
    return _law(lanes, at, LANES)[:6]


@inlined
def _put(lanes: Array, at: int, y: Floats) -> None:
    lanes[at], lanes[at + LANES], lanes[at + 2 * LANES] = y[0], y[1], y[2]
    lanes[at + 3 * LANES], lanes[at + 4 * LANES], lanes[at + 5 * LANES] = y[3], y[4], y[5]


@inlined
def _combine(lanes: Array, i: int, y: Floats, weights: Floats) -> Floats:
    """Add the weighted stages to a state."""
    for stage in range(len(weights)):
        c, k = lanes.dtype.type(weights[stage]), _get(lanes, STAGES + 6 * LANES * stage + i)
        y = (
            y[0] + c * k[0],
            y[1] + c * k[1],
            y[2] + c * k[2],
            y[3] + c * k[3],
            y[4] + c * k[4],
            y[5] + c * k[5],
        )
    return y


@inlined
def _rates(lanes: Array, i: int, stage: int, fraction: float, y: Floats, baryons: Baryons) -> None:
    h = lanes[STEP + i]
    law, t = _law(lanes, i, LANES), lanes[T + i] + lanes.dtype.type(fraction) * h
    energy = eq.energy_at(law, t, y[3])
    dx, dv, dp, de, spread = eq.structure(law, y[0], y[1], y[2], energy)
    if baryons is None:
        dw, dz = eq.response(y[0], y[1], y[2], energy, y[4], y[5])
    else:
        dw, dz = eq.baryons(y[0], y[1], y[2], energy, y[4], y[5])
    rates = h * dx, h * dv, h * dp, h * de, h * spread * dw, h * spread * dz
    _put(lanes, STAGES + 6 * LANES * stage + i, rates)


@inlined
def _stage(lanes: Array, baryons: Baryons, fraction: float, weights: Floats) -> None:
    # A loop to each stage: the processor overlaps short iterations, and hides the divisions.
    for i in range(LANES):
        y = _combine(lanes, i, _get(lanes, X + i), weights)
        _rates(lanes, i, len(weights), fraction, y, baryons)


@inlined
def _step(lanes: Array, tolerance: float, baryons: Baryons) -> None:
    real = lanes.dtype.type
    zero, tolerance = real(0), real(tolerance)
    for i in range(LANES):
        t = lanes[T + i]
        # Equal steps, from here to the piece's lower edge.
        lanes[STEP + i] = -t / max(np.ceil(t * lanes[LENGTH + i] / lanes[STRIDE + i]), eq.ONE)
        _rates(lanes, i, 0, 0.0, _get(lanes, X + i), baryons)
    _stage(lanes, baryons, 1 / 5, (1 / 5,))
    _stage(lanes, baryons, 3 / 10, (3 / 40, 9 / 40))
    _stage(lanes, baryons, 3 / 5, (3 / 10, -9 / 10, 6 / 5))
    _stage(lanes, baryons, 1.0, (-11 / 54, 5 / 2, -70 / 27, 35 / 27))
    _stage(
        lanes, baryons, 7 / 8, (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096)
    )
    for i in range(LANES):
        y, t, h = _get(lanes, X + i), lanes[T + i], lanes[STEP + i]
        new = _combine(lanes, i, y, _FIFTH)
        e = _combine(lanes, i, (zero, zero, zero, zero, zero, zero), _EXCESS)
        weight = eq.influence(new[0], lanes[SCALE + i], tolerance)
        error = eq.structure_error(new[0], new[1], e[0], e[1], weight)
        if baryons is not None:
            e = (e[0], e[1], e[2], e[3], e[4] + e[5] / new[5], zero)
        error = np.maximum(error, eq.response_error(e[4], e[5], weight, tolerance)) / tolerance
        error = error if eq.is_possible(new[0], new[1], new[5]) & (error < real(1e3)) else real(1e3)
        good = error <= eq.ONE
        # Square roots vectorize, and the textbook exponent 1/5 does not.
        wanted = real(-0.9) * h * lanes[LENGTH + i] / np.sqrt(np.sqrt(max(error, real(2e-3))))
        # A step that the edge cut short says little about the next.
        lanes[STRIDE + i] = max(wanted, lanes[STRIDE + i]) if error < real(0.1) else wanted
        t = (t + h if h > real(-0.9) * t else zero) if good else t
        lanes[TRIES + i] += eq.ONE
        lanes[T + i] = t if lanes[TRIES + i] < real(_MOST_TRIES) else real(_GIVEN_UP)
        _put(lanes, X + i, new if good else y)


@inlined
def _enter(lanes: Array, i: int, piece: Array) -> None:
    for column in range(8):
        lanes[column * LANES + i] = piece[column]
    lanes[P + i], lanes[E + i] = piece[TOP_PRESSURE], piece[TOP_ENERGY]
    lanes[T + i], lanes[LENGTH + i], lanes[TRIES + i] = 1.0, piece[SIZE], 0.0


@inlined
def _start(lanes: Array, i: int, own: Array, pressure: float, baryons: Baryons) -> None:
    """Put a star's centre, which is in the piece `own`, in a lane."""
    _enter(lanes, i, own)
    top = own[TOP_PRESSURE]
    hair = _SINGLE_HAIR if lanes.itemsize == 4 else eq.HAIR
    t, scale, y = eq.centre(_law(own, 0, 1), top, own[TOP_ENERGY], min(pressure, top), hair)
    lanes[T + i], lanes[SCALE + i] = t, scale
    _put(lanes, X + i, y)
    if baryons is not None:
        lanes[W + i], lanes[Z + i] = eq.baryons_at_centre(y[2], y[3])


@inlined
def _descend(lanes: Array, i: int, matter: Matter, piece: int, tolerance: float) -> int:
    """Move a lane's star into a piece, or the widest part that serves it. Return the next piece."""
    table, finer = matter.table, matter.finer
    while (
        piece < len(finer)  # a block of a core serves every star
        and table[piece, ETA] > 0
        and not eq.block_serves(
            table[piece, ETA], table[piece, RIPPLE], lanes[X + i], lanes[V + i], tolerance
        )
    ):
        piece = finer[piece]
    _enter(lanes, i, table[piece])
    return matter.below[piece]


@inlined
def _expect(matter: Matter, piece: int) -> None:
    """Have a piece fetched from memory while the lanes take their next step."""
    row = matter.table.ctypes.data + 8 * COLUMNS * piece
    prefetch(row)
    prefetch(row + 8 * SIZE)
    prefetch(matter.below.ctypes.data + 8 * piece)


@inlined
def _finish(lanes: Array, i: int, star: Array) -> None:
    x, mean, _, _, w, z = _get(lanes, X + i)
    sound = np.nan if lanes[T + i] == _GIVEN_UP else 1.0
    star[0], star[1] = eq.mass_and_radius(x * sound, mean)
    star[2], star[3] = w * sound, z * sound


@kernel
def _drive(
    matter: Matter,
    centres: Centres,
    tolerance: float,
    lanes: Array,
    work: tuple[Array, Array],
    stars: Array,
    baryons: Baryons,
) -> None:
    books, spare = work
    star_in, piece_after, due = books[0], books[1], books[2]
    first_stride = 10 * tolerance ** (1 / 3)
    started, running = 0, 0
    while True:
        # Listed without a branch: which lanes are due cannot be predicted.
        count = 0
        for i in range(LANES):
            due[count] = i
            count += lanes[T + i] <= 0
        for k in range(count):
            i = due[k] & (LANES - 1)  # which tells LLVM that no index is negative
            if star_in[i] >= 0:
                if lanes[T + i] == 0 and piece_after[i] > SURFACE:
                    piece_after[i] = _descend(lanes, i, matter, piece_after[i], tolerance)
                    _expect(matter, piece_after[i])
                    continue
                _finish(lanes, i, stars[star_in[i]])
                star_in[i] = -1
                running -= 1
            if started < len(stars):
                row, segment = centres.row[started], centres.segment[started]
                if row == IN_CRUST:
                    own, piece_after[i] = matter.table[segment], matter.below[segment]
                else:
                    describe_segment(matter.core, row, segment, spare)
                    own, piece_after[i] = spare, matter.under[row, segment]
                _expect(matter, piece_after[i])
                _start(lanes, i, own, centres.pressure[started], baryons)
                lanes[STRIDE + i], star_in[i] = first_stride, started
                started += 1
                running += 1
        if not running:
            return
        _step(lanes, tolerance, baryons)


def empty_lanes(real: type) -> Array:
    """Return lanes that hold no star, and start on a cache line."""
    lanes: Array = np.empty(_END + 16, real)
    lanes = lanes[(64 - lanes.__array_interface__["data"][0] % 64) // lanes.itemsize :]
    lanes[:STAGES], lanes[T : T + LANES] = 1, 0
    return lanes


def _solved(real: type, baryons: Baryons, matter: Matter, centres: Centres, rtol: float) -> Array:
    stars, books = np.empty((len(centres.row), 4)), np.full((3, LANES), -1)
    _drive(matter, centres, rtol, empty_lanes(real), (books, np.empty(COLUMNS)), stars, baryons)
    return stars


def integrate(matter: Matter, centres: Centres, rtol: float) -> Array:
    """Return (stars, 4): M and R in km, then w and y at the surface. NaN where it fails."""
    return _solved(np.float64, None, matter, centres, rtol)


def integrate_single(matter: Matter, centres: Centres, rtol: float) -> Array:
    """As `integrate`, in single precision, of which a vector holds twice as many lanes."""
    return _solved(np.float32, None, matter, centres, rtol)


def count_baryons(matter: Matter, centres: Centres, rtol: float) -> Array:
    """As `integrate`, with the two variables of `eq.baryons` in place of w and y."""
    return _solved(np.float64, True, matter, centres, rtol)

"""The compiled integrator: adaptive Runge–Kutta steps, taken by many stars at once in SIMD lanes.

Each lane holds one star with its own step size, and takes up the next star when it is done, so
no star's result depends on another's. `_step` has no branches and is vectorized; `_drive`
does the scalar bookkeeping between steps.
"""

import numpy as np

from study._types import Array
from study.eos._segments import exprel
from study.stars import _equations as eq
from study.stars._equations import Real
from study.stars._jit import inlined, inlined_with_arrays, kernel
from study.stars._pieces import ETA, RIPPLE, SIZE, SURFACE, TOP_ENERGY, TOP_PRESSURE

for _shared in (
    exprel,
    eq.centre,
    eq.mass_and_radius,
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
def _law(values: Array, i: int, gap: int) -> Real:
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
def _get(lanes: Array, at: int) -> Real:
    return _law(lanes, at, LANES)[:6]


@inlined
def _put(lanes: Array, at: int, y: Real) -> None:
    lanes[at], lanes[at + LANES], lanes[at + 2 * LANES] = y[0], y[1], y[2]
    lanes[at + 3 * LANES], lanes[at + 4 * LANES], lanes[at + 5 * LANES] = y[3], y[4], y[5]


@inlined
def _combine(lanes: Array, i: int, y: Real, weights: Real) -> Real:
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
def _rates(lanes: Array, i: int, stage: int, fraction: float, y: Real, baryons: bool) -> None:
    h = lanes[STEP + i]
    law, t = _law(lanes, i, LANES), lanes[T + i] + lanes.dtype.type(fraction) * h
    dx, dv, dp, de, spread = eq.structure(law, t, y[0], y[1], y[2], y[3])
    if baryons:
        dw, dz = eq.baryons(y[0], y[1], y[2], y[3], y[4], y[5])
    else:
        dw, dz = eq.response(y[0], y[1], y[2], y[3], y[4], y[5])
    rates = h * dx, h * dv, h * dp, h * de, h * spread * dw, h * spread * dz
    _put(lanes, STAGES + 6 * LANES * stage + i, rates)


@inlined
def _stage(lanes: Array, baryons: bool, fraction: float, weights: Real) -> None:
    # A loop to each stage: the processor overlaps short iterations, and hides the divisions.
    for i in range(LANES):
        y = _combine(lanes, i, _get(lanes, X + i), weights)
        _rates(lanes, i, len(weights), fraction, y, baryons)


@inlined
def _step(lanes: Array, tolerance: float, baryons: bool) -> None:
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
        e = (e[0], e[1], e[2], e[3], e[4] + e[5] / new[5], zero) if baryons else e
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
def _start(lanes: Array, i: int, own: Array, pressure: float, baryons: bool) -> None:
    """Put a star's centre, which is in the piece `own`, in a lane."""
    _enter(lanes, i, own)
    top = own[TOP_PRESSURE]
    hair = _SINGLE_HAIR if lanes.itemsize == 4 else eq.HAIR
    t, scale, y = eq.centre(_law(own, 0, 1), top, own[TOP_ENERGY], min(pressure, top), hair)
    lanes[T + i], lanes[SCALE + i] = t, scale
    _put(lanes, X + i, y)
    if baryons:
        lanes[W + i], lanes[Z + i] = eq.baryons_at_centre(y[2], y[3])


@inlined
def _descend(lanes: Array, i: int, pieces: Real, piece: int, tolerance: float) -> int:
    """Move a lane's star from a piece into the widest below that serves it, and return that."""
    table, below, finer = pieces[:3]
    piece = below[piece]
    if piece != SURFACE:
        while table[piece, ETA] > 0 and not eq.block_serves(
            table[piece, ETA], table[piece, RIPPLE], lanes[X + i], lanes[V + i], tolerance
        ):
            piece = finer[piece]
        _enter(lanes, i, table[piece])
    return piece


@inlined
def _finish(lanes: Array, i: int, star: Array) -> None:
    x, mean, _, _, w, z = _get(lanes, X + i)
    sound = np.nan if lanes[T + i] == _GIVEN_UP else 1.0
    star[0], star[1] = eq.mass_and_radius(x * sound, mean)
    star[2], star[3] = w * sound, z * sound


@inlined
def _drive(
    pieces: Real, wanted: Real, tolerance: float, work: Real, stars: Array, baryons: bool
) -> None:
    centres, pressures = wanted
    lanes, star_in, piece_in, due = work
    first_stride = 10 * tolerance ** (1 / 3)
    started, running = 0, 0
    while True:
        # Listed without a branch: which lanes are due cannot be predicted.
        count = 0
        for i in range(LANES):
            due[count] = i
            count += lanes[T + i] <= 0
        for i in due[:count]:
            if star_in[i] >= 0:
                if lanes[T + i] == 0:
                    piece_in[i] = _descend(lanes, i, pieces, piece_in[i], tolerance)
                    if piece_in[i] != SURFACE:
                        continue
                _finish(lanes, i, stars[star_in[i]])
                star_in[i] = -1
                running -= 1
            if started < len(centres):
                piece_in[i] = centres[started]
                _start(lanes, i, pieces[0][piece_in[i]], pressures[started], baryons)
                lanes[STRIDE + i], star_in[i] = first_stride, started
                started += 1
                running += 1
        if not running:
            return
        _step(lanes, tolerance, baryons)


@inlined_with_arrays
def _work(real: type) -> Real:
    lanes: Array = np.ones(_END + 16, real)
    lanes = lanes[(64 - np.int64(lanes.ctypes.data) % 64) // lanes.itemsize :]  # on a cache line
    lanes[T : T + LANES] = 0
    return lanes, np.full(LANES, -1), np.full(LANES, SURFACE), np.full(LANES, 0)


@kernel
def integrate(pieces: Real, centres: Array, pressures: Array, tolerance: float) -> Array:
    """Return (stars, 4): M and R in km, then w and y at the surface. NaN where it fails."""
    stars = np.empty((len(centres), 4))
    _drive(pieces, (centres, pressures), tolerance, _work(np.float64), stars, False)
    return stars


@kernel
def integrate_single(pieces: Real, centres: Array, pressures: Array, tolerance: float) -> Array:
    """As `integrate`, in single precision, of which a vector holds twice as many lanes."""
    stars = np.empty((len(centres), 4))
    _drive(pieces, (centres, pressures), tolerance, _work(np.float32), stars, False)
    return stars


@kernel
def count_baryons(pieces: Real, centres: Array, pressures: Array, tolerance: float) -> Array:
    """As `integrate`, with the two variables of `eq.baryons` in place of w and y."""
    stars = np.empty((len(centres), 4))
    _drive(pieces, (centres, pressures), tolerance, _work(np.float64), stars, True)
    return stars

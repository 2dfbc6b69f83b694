"""The SciPy integrator: all stars cross their next piece together, as one system of ODEs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.integrate import OdeSolver

from study._types import Array
from study.eos._segments import locate
from study.stars import _equations as eq
from study.stars._pieces import (
    EDGE_SLACK,
    ETA,
    RIPPLE,
    SIZE,
    SURFACE,
    TOP_ENERGY,
    TOP_PRESSURE,
    Pieces,
)

_GROUP = 4096  # stars in one system: its arrays then stay in the processor's cache
_LEG = 0.15, 0.7  # a leg's length in ln P: at the centre, and far from it
# Dormand & Prince (1980): each stage's place and weights. The last stage is at the step's result.
_STAGES = (
    (1 / 5, (1 / 5,)),
    (3 / 10, (3 / 40, 9 / 40)),
    (4 / 5, (44 / 45, -56 / 15, 32 / 9)),
    (8 / 9, (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)),
    (1.0, (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)),
    (1.0, (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)),
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class Extra(NamedTuple):
    """Two more variables to carry along with the structure."""

    start: Callable[[Array], Array]  # from the usual state at the centre
    rates: Callable[..., tuple[Array, Array]]  # in ln r, from the six variables
    error: Callable[[Array, Array, Array, float], Array]  # from y, its error, its weight, rtol


RESPONSE = Extra(
    lambda y: y[4:],
    eq.response,
    lambda y, error, weight, rtol: eq.response_error(error[4], error[5], weight, rtol),
)


BARYONS = Extra(
    lambda y: np.array(eq.baryons_at_centre(y[2], y[3])),
    eq.baryons,
    lambda y, error, weight, rtol: eq.structure_error(y[0], y[5], error[0], error[5], weight),
)


class _Leg(OdeSolver):
    """Dormand–Prince over a stretch of t for each star, held to the error of the worst star.

    SciPy's `RK45` takes the RMS over the whole state, in which one bad star can hide. Its time is
    the fraction of the stretch.
    """

    t: float
    y: Array

    def __init__(
        self,
        law: Array,
        t: Array,
        span: Array,
        y: Array,
        scale: Array,
        rtol: float,
        extra: Extra | None,
    ) -> None:
        self._law, self._from, self._span, self._scale = tuple(law), t, span, scale
        self._shape, self._tolerance, self._extra = y.shape, rtol, extra
        super().__init__(None, 0.0, y.ravel(), 1.0, vectorized=False)
        self._stages, self._wanted = np.empty((len(_ERROR), y.size)), 1.0
        self._rates(0.0, self.y, self._stages[0])

    def _rates(self, fraction: float, flat: Array, out: Array) -> None:
        x, mean, pressure, carried, *more = flat.reshape(self._shape)
        energy = eq.energy_at(self._law, self._from + fraction * self._span, carried)
        *rates, spread = eq.structure(self._law, x, mean, pressure, energy)
        if self._extra:
            rates += [rate * spread for rate in self._extra.rates(x, mean, pressure, energy, *more)]
        for rate, row in zip(rates, out.reshape(self._shape), strict=True):
            np.multiply(rate, self._span, out=row)

    def _worst(self, y: Array, error: Array) -> float:
        """Return the worst star's error at the end of a step, as a share of the tolerance."""
        if not np.all(eq.is_possible(y[0], y[1], y[5] if self._extra else 0.0)):
            return 1e6
        weight = eq.influence(y[0], self._scale, self._tolerance)
        worst = eq.structure_error(y[0], y[1], error[0], error[1], weight)
        if self._extra:
            worst = np.maximum(worst, self._extra.error(y, error, weight, self._tolerance))
        return float(np.nan_to_num(worst.max() / self._tolerance, nan=1e6))

    def _step_impl(self) -> tuple[bool, str | None]:
        """Take one step. `OdeSolver` documents this as the method that a subclass gives."""
        stages, most_growth = self._stages, 10.0
        while self._wanted > 10 * np.spacing(self.t):
            end = min(self.t + self._wanted, 1.0)
            h = end - self.t
            for stage, (fraction, weights) in enumerate(_STAGES, start=1):
                y = self.y + h * np.array(weights) @ stages[:stage]
                self._rates(self.t + fraction * h, y, stages[stage])
            error = self._worst(y.reshape(self._shape), (h * _ERROR @ stages).reshape(self._shape))
            self._wanted = h * min(max(0.9 * (error + 1e-30) ** -0.2, 0.2), most_growth)
            if error < 1:
                self.t, self.y, stages[0] = end, y, stages[-1]
                return True, None
            most_growth = 1.0
        return False, self.TOO_SMALL_STEP


def _cross(leg_of: Callable[..., _Leg], *stars: Array) -> Array:
    """Return the state after a leg; NaN for the stars on which the solver fails."""
    leg, y = leg_of(*stars), stars[3]
    while leg.status == "running":
        leg.step()
    finished, end = leg.status == "finished", leg.y.reshape(y.shape)
    leg.__dict__.clear()  # a solver refers to itself, so its arrays would wait for the collector
    if finished:
        return end
    if y.shape[1] == 1:
        return np.full(y.shape, np.nan)
    halves = np.array_split(np.arange(y.shape[1]), 2)
    return np.hstack([_cross(leg_of, *(values[..., half] for values in stars)) for half in halves])


def centres(pieces: Pieces, rows: Array, log_p: Array) -> tuple[Array, Array, Array, Array]:
    """Return each star's first piece, t, scale and state."""
    pressure = np.exp(log_p)
    lowered = pressure * (1 - EDGE_SLACK)
    piece = locate(pieces.crust.edges[None], lowered)
    if count := pieces.core.pressure.shape[1] - 1:
        segment = (pieces.core.pressure[rows, 1:-1] < lowered[:, None]).sum(axis=1)
        in_core = lowered > pieces.crust.edges[-1]
        piece = np.where(in_core, pieces.first_core + rows * count + segment, piece)
    own = pieces.table[piece].T
    top = own[TOP_PRESSURE]
    t, scale, state = eq.centre(
        tuple(own), top, own[TOP_ENERGY], np.minimum(pressure, top), eq.HAIR
    )
    return piece, t, scale, np.array(state)


def _descend(pieces: Pieces, piece: Array, x: Array, mean: Array, rtol: float) -> Array:
    """Return the piece that each star enters next: the widest that serves it."""
    piece = pieces.below[piece]
    open_ = np.flatnonzero(piece != SURFACE)
    while open_.size:
        width, ripple = pieces.table[piece[open_], ETA], pieces.table[piece[open_], RIPPLE]
        open_ = open_[(width > 0) & ~eq.block_serves(width, ripple, x[open_], mean[open_], rtol)]
        piece[open_] = pieces.crust.finer[piece[open_]]
    return piece


def _integrate_group(
    pieces: Pieces, rows: Array, log_p: Array, rtol: float, extra: Extra | None
) -> Array:
    piece, t, scale, y = centres(pieces, rows, log_p)
    y = np.vstack([y[:4], extra.start(y)]) if extra else y[:4]
    leg_of = partial(_Leg, rtol=rtol, extra=extra)
    surface = np.full((6, len(rows)), np.nan)
    star = np.arange(len(rows))
    while star.size:
        own = np.ascontiguousarray(pieces.table[piece].T)
        entering = t == 1
        y[2:4] = np.where(entering, own[TOP_PRESSURE : TOP_ENERGY + 1], y[2:4])
        # Stars share their steps, so each is given a leg of about the same difficulty.
        legs = np.ceil(t * own[SIZE] / np.clip(3 * y[0] / scale, *_LEG)).clip(1)
        y = _cross(leg_of, own[:8], t, -t / legs, y, scale)
        t -= t / legs
        ended = np.flatnonzero(legs == 1)
        piece[ended], t[ended] = _descend(pieces, piece[ended], y[0, ended], y[1, ended], rtol), 1
        done = (piece == SURFACE) | np.isnan(y[0])
        if done.any():
            surface[: len(y), star[done]] = y[:, done]
            star, piece, t, scale, y = (v[..., ~done] for v in (star, piece, t, scale, y))
    x, mean, _, _, w, z = surface
    return np.column_stack([*eq.mass_and_radius(x, mean), w, z])


def integrate_stars(
    pieces: Pieces, rows: Array, log_p: Array, rtol: float, extra: Extra | None
) -> Array:
    """Return (stars, 4): M and R in km, then the extra variables at the surface."""
    stars = np.empty((len(rows), 4))
    # Stars of like central pressure cross about as many pieces.
    order = np.argsort(log_p, kind="stable")
    with np.errstate(all="ignore"):  # a trial step may leave the physical range, and is rejected
        for group in np.array_split(order, len(rows) // _GROUP + 1):
            stars[group] = _integrate_group(pieces, rows[group], log_p[group], rtol, extra)
    return stars

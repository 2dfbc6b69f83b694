"""The SciPy integrator: all stars cross their next piece together, as one system of ODEs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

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


class _Leg(RK45):
    """Dormand–Prince over a stretch of t for each star, held to the error of the worst star.

    SciPy's own norm is the RMS over the whole state, in which one bad star can hide.
    """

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
        super().__init__(self._rates, 0.0, y.ravel(), 1.0, first_step=1.0)

    def _rates(self, fraction: float, flat: Array) -> Array:
        y, out = flat.reshape(self._shape), np.empty(self._shape)
        self._newest = y  # when a step is judged, this is its end
        *rates, spread = eq.structure(self._law, self._from + fraction * self._span, *y[:4])
        if self._extra:
            rates += [rate * spread for rate in self._extra.rates(*y)]
        for rate, row in zip(rates, out, strict=True):
            np.multiply(rate, self._span, out=row)
        return out.ravel()

    def _estimate_error_norm(self, K: Array, h: float, scale: Array) -> float:
        error = (self.E * h @ K).reshape(self._shape)
        x, mean = self._newest[:2]
        if not eq.is_possible(x, mean, self._newest[5] if self._extra else 0.0).all():
            return 1e6
        weight = eq.influence(x, self._scale, self._tolerance)
        worst = eq.structure_error(x, mean, error[0], error[1], weight)
        if self._extra:
            worst = np.maximum(
                worst, self._extra.error(self._newest, error, weight, self._tolerance)
            )
        return float(np.nan_to_num(worst.max() / self._tolerance, nan=1e6))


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
    piece = locate(pieces.crust_edges[None], lowered)
    if count := pieces.core_edges.shape[1] - 1:
        segment = (pieces.core_edges[rows, 1:-1] < lowered[:, None]).sum(axis=1)
        in_core = lowered > pieces.crust_edges[-1]
        piece = np.where(in_core, pieces.first_core + rows * count + segment, piece)
    own = pieces.table[piece].T
    top = own[TOP_PRESSURE]
    t, scale, state = eq.centre(own, top, own[TOP_ENERGY], np.minimum(pressure, top), eq.HAIR)
    return piece, t, scale, np.array(state)


def _descend(pieces: Pieces, piece: Array, x: Array, mean: Array, rtol: float) -> Array:
    """Return the piece that each star enters next: the widest that serves it."""
    piece = pieces.below[piece]
    open_ = np.flatnonzero(piece != SURFACE)
    while open_.size:
        width, ripple = pieces.table[piece[open_], ETA], pieces.table[piece[open_], RIPPLE]
        open_ = open_[(width > 0) & ~eq.block_serves(width, ripple, x[open_], mean[open_], rtol)]
        piece[open_] = pieces.finer[piece[open_]]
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

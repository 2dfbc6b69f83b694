"""Lindblom's (2010) expansion, ln Γ = Σ γ_k x^k with x = ln(P/P₀), fitted to ln ρ(P).

It is taken in `POINTS` polytropic steps, up to the last fiducial density. The last step continues
from there, since a polynomial cannot be trusted past its data.
"""

import numpy as np

from study._types import Array
from study.eos import _expansion
from study.eos._batch import Batch
from study.eos._fitting import POINTS
from study.eos.families import BaseFamily, Frame, Parameter, Twins

_MOST_POWERS = 16  # beyond this, powers of x cancel to more digits than a float has to spare


class Spectral(BaseFamily):
    name, title = "spectral", "Spectral, fitted"
    limits = "gamma_0, which is ln Γ at the start, must be from −1000 to 1000"
    placed = False

    def parameters(self, count: int) -> list[Parameter]:
        # Each term may move ln Γ by 2 at x = 4, which is about the centre of a 1.4 M☉ star.
        higher = [Parameter(f"gamma_{k}", "1", -2 / 4**k, 2 / 4**k) for k in range(1, count)]
        return [Parameter("gamma_0", "1", 0.0, 1.8), *higher]

    def possible(self, values: Array, frame: Frame) -> Array:
        return (np.abs(values[:, 0]) <= 1000) & (np.abs(values).max(axis=1) < 1e100)

    def matter(self, values: Array, frame: Frame) -> Batch:
        reach = _expansion.reach_of(values, frame.widths.sum())
        log_gamma = _expansion.powers_in_steps(values, reach, POINTS)
        return _expansion.continuing(frame.low, log_gamma, reach, frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        series, reach = _expansion.fit(
            full, frame.low, frame.densities[-1], frame.count, pinned=True
        )
        return _expansion.as_powers(series, reach)

    def parametrize(self, full: Batch, frame: Frame) -> Twins:
        """With many terms, solve the Legendre series itself, and give no parameters."""
        if frame.count <= _MOST_POWERS:
            return super().parametrize(full, frame)
        series, reach = _expansion.fit(
            full, frame.low, frame.densities[-1], frame.count, pinned=True
        )
        valid = np.isfinite(series.sum(axis=1))
        log_gamma = _expansion.in_steps(np.nan_to_num(series), POINTS)
        batch = _expansion.continuing(frame.low, log_gamma, reach, frame.top)
        return Twins(batch.take(valid), valid, np.full(series.shape, np.nan))


FAMILY = Spectral()

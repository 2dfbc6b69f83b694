"""n polytropes whose n − 1 joins are parameters too (Hebeler et al. 2013), fitted to ln P."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._broken_line import corners
from study.eos._fitting import Misfit, least_squares
from study.eos._polytropes import HIGHEST_PRESSURE, chain, on_top_of
from study.eos._units import SATURATION
from study.eos.families import STEEPEST, BaseFamily, Frame, Parameter, numbered
from study.eos.families._fitted_polytrope import rise_at_points

_NARROWEST = 0.02  # segment that a fit may make, in ln ρ: half of the gap between its points
_LAST = 1e-3  # in ln ρ: the last polytrope is laid this far, and then continued


def _points(values: Array, frame: Frame) -> tuple[Array, Array]:
    """Return ρ and P at the start, at the joins, and just past the last."""
    gammas, joins = values[:, : frame.count], values[:, frame.count :] * SATURATION
    density = np.column_stack([np.full(len(values), frame.densities[0]), joins])
    density = np.column_stack([density, density[:, -1] * np.exp(_LAST)])
    return density, chain(frame.low.top.pressure, gammas * np.diff(np.log(density)))


def _starts(x: Array, wanted: Array, count: int) -> Array:
    """Return Γ and widths (2, rows, parameters) near the best joins of all.

    The sum of squares has a corner wherever a join passes a point, and may have a minimum on either
    side. So the joins start once a little below their places, and once a little above.
    """
    ends = corners(wanted, count)
    shifts = np.multiply.outer([-0.01, 0.01], np.arange(count - 1) == 0)[:, None]
    widths = (np.diff(ends)[:, :-1] + shifts) * x[0]
    return np.concatenate([np.full((2, len(wanted), count), 2.5), widths], axis=2)


class FreePolytrope(BaseFamily):
    name, title = "free_polytrope", "Polytropes with free joins, fitted"
    limits = (
        f"each gamma must be from 0 to {STEEPEST:g}, and the densities must rise, in ρ_sat, from "
        "above the low-density part to below the top"
    )
    placed, revision = False, 2

    def parameters(self, count: int) -> list[Parameter]:
        joins = [Parameter(f"density_{i}", "rho_sat", 1.5, 8.0, True) for i in range(1, count)]
        return numbered("gamma_", count, "1", 0.0, 6.0) + joins

    def count_for(self, size: int) -> int:
        return (size + 1) // 2

    def possible(self, values: Array, frame: Frame) -> Array:
        density, pressure = _points(values, frame)
        gammas = values[:, : frame.count]
        return (
            ((gammas >= 0) & (gammas <= STEEPEST)).all(axis=1)
            & (np.diff(density) > 0).all(axis=1)
            & (density[:, -2] <= frame.top)
            & (pressure[:, -1] < 1e6 * HIGHEST_PRESSURE)
        )

    def matter(self, values: Array, frame: Frame) -> Batch:
        return on_top_of(frame.low, *_points(values, frame), frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        count = frame.count
        x, wanted = rise_at_points(full, frame)

        # The joins are fitted as widths, which keeps them in order.
        def model(values: Array, rows: Array) -> Misfit:
            gammas, widths = values[:, :count], values[:, count:]
            past = x - np.pad(widths.cumsum(axis=1), ((0, 0), (1, 0)))[..., None]
            reached = past > 0  # (rows, segments, points)
            past *= reached
            bends = np.diff(gammas, prepend=0)[:, None]
            # A wider segment takes the place of some of the one in which a later point lies.
            by_width = (gammas[:, :-1, None] - bends @ reached) * reached[:, 1:]
            jacobian = np.hstack([past[:, :-1] - past[:, 1:], past[:, -1:], by_width])
            return Misfit((bends @ past)[:, 0] - wanted[rows], jacobian.swapaxes(1, 2))

        start = _starts(x, wanted, count)
        lowest = np.append(np.zeros(count), np.full(count - 1, _NARROWEST))
        highest = np.append(np.full(count, 20.0), np.full(count - 1, x[-1]))
        values = least_squares(model, start, lowest, highest)
        joins = values[:, count:].cumsum(axis=1)
        # A join past the last point bends nothing that was fitted: the Γ before it goes on.
        for i in range(1, count):
            unused = joins[:, i - 1] >= x[-1] - 1e-6 * (count - i)
            values[unused, i] = values[unused, i - 1]
            joins[unused, i - 1] = x[-1] - 1e-6 * (count - i)
        values[:, count:] = frame.densities[0] / SATURATION * np.exp(joins)
        return values


FAMILY = FreePolytrope()

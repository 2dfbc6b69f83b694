"""The paper's polytropes, with the pressures fitted to ln P by least squares, and no Γ below 0."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos.families import Frame, sampled_above
from study.eos.families._polytrope import Polytrope


def rise_at_points(full: Batch, frame: Frame) -> tuple[Array, Array]:
    """Return ln ρ and ln P at the points of a fit, both less their values at the start."""
    points = np.geomspace(frame.densities[0], frame.densities[-1], POINTS + 1)
    pressure = sampled_above(full, points, frame.low)
    return np.log(points[1:] / points[0]), np.log(pressure[:, 1:] / pressure[:, :1])


class FittedPolytrope(Polytrope):
    name, title = "fitted_polytrope", "Polytropes, fitted"

    def fit(self, full: Batch, frame: Frame) -> Array:
        x, wanted = rise_at_points(full, frame)
        starts = np.log(frame.densities[:-1] / frame.densities[0])
        climbed = np.clip(x[:, None] - starts, 0, frame.widths)

        def model(gammas: Array, rows: Array) -> Misfit:
            return Misfit(gammas @ climbed.T - wanted[rows], climbed)

        return least_squares(model, super().fit(full, frame), 0.0, np.inf)


FAMILY = FittedPolytrope()

"""The paper's polytropes, with the pressures fitted to ln P by least squares, and no Γ below 0."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, least_squares
from study.eos._polytropes import on_top_of
from study.eos.families import Family, sampled, top_density


def parametrize(full: Batch, densities: Array) -> tuple[Batch, Array]:
    points = np.geomspace(densities[0], densities[-1], POINTS + 1)[1:]
    first = sampled(full, densities)
    wanted = np.log(sampled(full, points) / first[:, :1])
    widths = np.diff(np.log(densities))
    climbed = np.clip(np.log(points[:, None] / densities[:-1]), 0, widths)

    indices, found = least_squares(
        lambda indices, rows: (indices @ climbed.T - wanted[rows], climbed),
        np.diff(np.log(first)) / widths,
        0.0,
        np.inf,
    )
    pressure = np.cumprod(np.hstack([first[:, :1], np.exp(indices * widths)]), axis=1)
    batch = on_top_of(full.below(densities[0]), densities, pressure, top_density(full))
    return batch.take(found), found


FAMILY = Family(parametrize, "Polytropes, fitted", "own EoS below the start; P and ε continuous")

"""Polytropes through the full EoS's own pressures: Raithel, Özel & Psaltis (2016)."""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._polytropes import HIGHEST_PRESSURE, chain, on_top_of
from study.eos.families import BaseFamily, Frame, Parameter, numbered, sampled_above


class Polytrope(BaseFamily):
    name, title = "polytrope", "Polytropes, sampled"
    limits = "no gamma may be negative, nor take the pressure past 1e39 dyn/cm² before the last"

    def parameters(self, count: int) -> list[Parameter]:
        return numbered("gamma_", count, "1", 0.0, 6.0)

    def possible(self, values: Array, frame: Frame) -> Array:
        pressure = chain(frame.low.top.pressure, values * frame.widths)
        bounded = (pressure[:, -2] < HIGHEST_PRESSURE) & (pressure[:, -1] < 1e6 * HIGHEST_PRESSURE)
        return (values >= 0).all(axis=1) & bounded

    def matter(self, values: Array, frame: Frame) -> Batch:
        pressure = chain(frame.low.top.pressure, values * frame.widths)
        return on_top_of(frame.low, frame.densities, pressure, frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        return np.diff(np.log(sampled_above(full, frame.densities, frame.low))) / frame.widths


FAMILY = Polytrope()

"""The spectral family as LALSimulation defines it: four terms, from a fixed row of SLy."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from study._types import Array
from study.eos import _catalogue, _expansion
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import PER_M2
from study.eos.families import BaseFamily, Frame, Parameter

_FIRST_PRESSURE = 4.43784199e-13 * PER_M2  # SLy has a row here, with LALSimulation's ε₀
_REACH = 12.3081  # in x = ln(P/P₀)
_STEPS = 64
_PLAUSIBLE = 0.6, 4.5  # Γ, as LIGO and Virgo (2018) bound it


@cache
def _crust() -> Segments:
    sly = _catalogue.table("SLy").segments
    return sly.below(sly.at_pressure(np.array([[_FIRST_PRESSURE]])).rest_mass_density)


class LalSpectral(BaseFamily):
    name, title = "lal_spectral", "LALSimulation's spectral, fitted"
    join = "SLy up to 5.4e32 dyn/cm², about half of ρ_sat"
    limits = "gamma_0, which is ln Γ at the start, must be from −20 to 20"
    placed, own_crust, fixed_count = False, True, 4
    crust_end = float(_crust().rest_mass_density[0, -1])

    def parameters(self, count: int) -> list[Parameter]:
        ranges = (0.2, 2.0), (-1.6, 1.7), (-0.6, 0.6), (-0.02, 0.02)
        return [Parameter(f"gamma_{k}", "1", *ends) for k, ends in enumerate(ranges)]

    def possible(self, values: Array, frame: Frame) -> Array:
        return (np.abs(values[:, 0]) <= 20) & (np.abs(values).max(axis=1) < 1e100)

    def plausible(self, values: Array) -> Array:
        # A cubic is at its least and greatest at an end, or where its slope is 0.
        _, first, second, third = values.T
        with np.errstate(all="ignore"):
            half = -second - np.copysign(np.sqrt(second**2 - 3 * third * first), second)
            turns = np.nan_to_num([half / (3 * third), first / half]).clip(0, _REACH)
        x = np.array([*turns, np.zeros(len(values)), np.full(len(values), _REACH)])
        log_gamma, (least, most) = polyval(x, values.T, tensor=False), np.log(_PLAUSIBLE)
        return ((log_gamma > least) & (log_gamma < most)).all(axis=0)

    def matter(self, values: Array, frame: Frame) -> Batch:
        low, reach = Batch.of(_crust(), len(values)), np.full(len(values), _REACH)
        log_gamma = _expansion.powers_in_steps(values, reach, _STEPS)
        return _expansion.continuing(low, log_gamma, reach, frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        low = Batch.of(_crust(), len(full))
        return _expansion.as_powers(*_expansion.fit(full, low, frame.densities[-1], 4))


FAMILY = LalSpectral()

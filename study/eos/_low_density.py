"""Low-density parts that have parameters of their own, and so are a band and not one curve."""

import os
from abc import ABC, abstractmethod

import numpy as np

from study._types import Array
from study.eos import _nuclear
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import G_PER_CM3, MEV_PER_FM3
from study.eos.families import Built, Parameter

# The band of chiral effective field theory at N³LO (Keller et al. 2023), as NEoST fits it:
# P = K (ρ/ρ_ns)^Γ, with one polytrope down to the crust.
_NUCLEAR = 2.67994e14 * G_PER_CM3
_CHIRAL_EDGES = np.array([0.5, 0.5792, 1.5])  # in ρ_ns
_CHIRAL_K, _CHIRAL_GAMMA = (2.207, 3.056), (2.361, 2.814)


class Band(ABC):
    """Matter between the crust and a family. Values are (rows, parameters)."""

    title: str
    parameters: tuple[Parameter, ...]
    central: tuple[float, ...]  # the values on which twins stand
    limits: str  # in words, what `build` asks
    start: float  # where the crust ends: a rest-mass density in km⁻²
    end = _CHIRAL_EDGES[-1] * _NUCLEAR  # where the family begins

    @abstractmethod
    def build(self, values: Array, crust: Segments) -> Built:
        """Continue the crust up to `end`, for the rows that describe matter."""

    def plausible(self, values: Array) -> Array:
        """Tell which rows inside the parameters' ranges belong to the prior."""
        return np.ones(len(values), bool)


class Chiral(Band):
    title = "the chiral band"
    parameters, central = (Parameter("chiral", "1", 0.0, 1.0),), (0.5,)
    limits = "chiral must be from 0 to 1"
    start = _CHIRAL_EDGES[0] * _NUCLEAR

    def build(self, values: Array, crust: Segments) -> Built:
        valid = (values[:, 0] >= 0) & (values[:, 0] <= 1)
        place = values[valid]
        k, gamma = (np.interp(place, [0, 1], ends) for ends in (_CHIRAL_K, _CHIRAL_GAMMA))
        low = Batch.of(crust, len(place))
        pressure = np.column_stack([low.top.pressure, MEV_PER_FM3 * k * _CHIRAL_EDGES[1:] ** gamma])
        core = Segments.from_pressures(_CHIRAL_EDGES * _NUCLEAR, pressure, low.top.energy_density)
        return Built(low.then(core), valid)


class Metamodel(Band):
    title = "the metamodel"
    parameters, central = _nuclear.PARAMETERS, _nuclear.CENTRAL
    limits = _nuclear.LIMITS
    start = _nuclear.CRUST_END

    def build(self, values: Array, crust: Segments) -> Built:
        valid = _nuclear.passes(values)
        return Built(_nuclear.build(values[valid], self.end), valid)

    def plausible(self, values: Array) -> Array:
        return _nuclear.passes(values)


CHIRAL, METAMODEL = Chiral(), Metamodel()


def named(low_density: object) -> Band | None:
    """Return the band that a `low_density` names, if it names one."""
    if not isinstance(low_density, str):
        return None
    if low_density.lower() == "metamodel" and not os.path.isfile(low_density):
        return METAMODEL
    return CHIRAL if low_density.lower() == "chiral" else None

"""Constraints from theory, which enter the likelihood as observations do."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr

from study._types import Array, Json
from study.eos._segments import State
from study.eos._units import MEV_PER_FM3, PER_FM3
from study.inference._observations import Measurement, Normal
from study.inference._stars import AllowedStars

_HBAR_C = 0.1973269804  # GeV fm
_MU_HIGH = 2.6  # GeV: the chemical potential from which perturbative QCD is trusted
_SCALES = 256  # values of the renormalisation scale X, evenly spread in ln X from ½ to 2


def pqcd_pressure(mu: complex, scale: Array) -> Array:
    """Return P in GeV/fm³ at μ in GeV (Gorda, Komoltsev & Kurkela 2023)."""
    y = 2 * scale
    log = np.log(0.777632 * mu**2 * y**2)
    alpha = 4 * np.pi / (9 * log) * (1 - 64 * np.log(log) / (81 * log))
    second = 1.831 - 0.304 * np.log(alpha) - 2.706 - 0.912 * np.log(y)
    series = 1 - 0.637 * alpha + alpha**2 * second + 0.484816 * alpha**3
    return mu**4 / (108 * np.pi**2 * _HBAR_C**3) * series


def pqcd_limit(scale: Array) -> tuple[Array, Array]:
    """Return P in GeV/fm³ and n = dP/dμ in fm⁻³, where perturbative QCD takes over."""
    step = 1e-20  # a complex step gives the derivative to all digits
    pressure = pqcd_pressure(_MU_HIGH + step * 1j, scale)
    return pressure.real, pressure.imag / step


@cache
def _limits() -> tuple[Array, Array]:
    return pqcd_limit(2 ** ((2 * np.arange(_SCALES) + 1) / _SCALES - 1))


def pqcd_share(state: State) -> Array:
    """Return the share of X at which matter can reach perturbative QCD, stably and causally.

    The bounds are those of Komoltsev & Kurkela (2022). A state that is NaN gets 0.
    """
    n = state.rest_mass_density[:, None] / PER_FM3
    pressure, energy = (values[:, None] / (1e3 * MEV_PER_FM3) for values in state[1:])
    mu, (high_pressure, high_n) = (energy + pressure) / n, _limits()
    rise = high_pressure - pressure
    least = (_MU_HIGH**2 / mu - mu) * n / 2
    most = (_MU_HIGH - mu**2 / _MU_HIGH) * high_n / 2
    return ((least < rise) & (rise < most) & (n < high_n * mu / _MU_HIGH)).mean(axis=1)


@dataclass(frozen=True)
class PerturbativeQcd(Measurement):
    density: float | None  # if None, the centre of each EoS's heaviest star
    needs_matter = True

    def log_factor(self, stars: AllowedStars) -> Array:
        assert stars.matter, "it is refused for an ensemble that has only stars"
        if self.density is None:
            state = stars.matter.centre
        else:
            state = State(*(values[:, 0] for values in stars.matter.at(np.array([self.density]))))
        with np.errstate(divide="ignore"):
            return np.log(pqcd_share(state))


@dataclass(frozen=True)
class MaxMassBelow(Measurement):
    """The chance that an uncertain limit lies above M_max."""

    limit: Normal

    def marks(self) -> Json:
        return {"limit": self.limit.mode}

    def log_factor(self, stars: AllowedStars) -> Array:
        _, below, above = self.limit
        score = self.limit.score(np.nan_to_num(stars.max_mass, nan=np.inf))
        upper_half = np.log(2 * above / (below + above)) + log_ndtr(-score)
        lower_tail = self.limit.share_below(np.fmin(stars.max_mass, self.limit.mode))
        return np.where(score > 0, upper_half, np.log1p(-lower_tail))


@dataclass(frozen=True)
class PressureAt(Measurement):
    pressure: Normal  # in dyn/cm²
    density: float | None
    needs_matter = True

    @property
    def log_ceiling(self) -> float:
        return self.pressure.log_peak

    def marks(self) -> Json:
        return {"density": self.density, "pressure": self.pressure}

    def log_factor(self, stars: AllowedStars) -> Array:
        assert stars.matter, "it is refused for an ensemble that has only stars"
        found = self.pressure.log_at(stars.matter.pressure(np.array([self.density]))[:, 0])
        return np.where(np.isnan(found), -np.inf, found)

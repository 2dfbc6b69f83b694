"""Rows of parameters → their stars, and each observation's likelihood."""

from dataclasses import dataclass

import numpy as np

from study._types import Array
from study.inference._observations import AtMass, Observation
from study.inference._prior import Prior
from study.inference._stars import Rules, Sky
from study.stars._observables import AT_MASS
from study.stars._status import Status

CURVE_MASSES = np.arange(10, 29) / 10
DENSITIES = np.array([1, 1.5, 2, 3, 4, 5, 6, 7, 8.0])  # in ρ_sat, where the pressure is kept
_GROUP = 2048  # EoS whose curves are held at once


@dataclass(frozen=True)
class Likelihood:
    prior: Prior
    rules: Rules
    observations: tuple[Observation, ...]
    masses: tuple[float, ...]  # at which R, I and Λ are kept

    def evaluate(self, values: Array, derived: bool = True) -> dict[str, Array]:
        """Return `log_likelihood` by observation, `allowed`, and if `derived` the predictions."""
        size = len(values)
        found = {
            "log_likelihood": np.full((size, len(self.observations)), -np.inf),
            "allowed": np.zeros(size, bool),
            "status": np.full(size, Status.NO_VALID_EOS),
            "max_mass": np.full(size, np.nan),
            **{name: np.full((size, len(self.masses)), np.nan) for name in AT_MASS},
            "radius_curve": np.full((size, len(CURVE_MASSES)), np.nan),
            "pressure": np.full((size, len(DENSITIES)), np.nan),
        }
        exact = [one.kind.mass for one in self.observations if isinstance(one.kind, AtMass)]
        lightest = min(self.rules.min_mass, *self.masses, *exact)
        for start in range(0, size, _GROUP):
            for rows, batch in self.prior.batches(values[start : start + _GROUP]):
                sky = Sky(batch, self.rules, lightest)
                for name, column in self._of(sky, derived).items():
                    found[name][start + rows] = column
        return found

    def _of(self, sky: Sky, derived: bool) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            logs = np.log([one.kind.factor(sky) for one in self.observations])
        found = {"log_likelihood": logs.T, "allowed": sky.allowed}
        if not derived:
            return found
        stars = sky.curves.at(np.array(self.masses))
        return found | {
            "status": sky.status,
            "max_mass": sky.max_mass,
            **{name: getattr(stars, name) for name in AT_MASS},
            "radius_curve": sky.curves.at(CURVE_MASSES).radius,
            "pressure": sky.pressure(DENSITIES),
        }

    def log_total(self, values: Array) -> Array:
        return total_of(self.evaluate(values, derived=False))

    @property
    def log_ceilings(self) -> Array:
        return np.log([one.kind.ceiling for one in self.observations])


def total_of(evaluated: dict[str, Array]) -> Array:
    return np.where(evaluated["allowed"], evaluated["log_likelihood"].sum(axis=1), -np.inf)

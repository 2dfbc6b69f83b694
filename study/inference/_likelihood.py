"""Rows of a prior's parameters → each observation's likelihood, and what each row predicts."""

from dataclasses import dataclass

import numpy as np

from study._types import Array
from study.eos._units import SATURATION
from study.inference._observations import AtMass, Observation
from study.inference._prior import PopulationPrior, Prior
from study.inference._stars import AllowedStars, Rules
from study.stars._observables import AT_MASS, observe
from study.stars._status import Status

CURVE_MASSES = np.arange(10, 29) / 10
CHANCES = ("phase_transition", "above_conformal", "twin_stars")
_NEGLIGIBLE = 30.0  # in ln L under the best so far: 10⁸ such draws would weigh under 10⁻⁵ of it


@dataclass(frozen=True)
class Likelihood:
    rules: Rules
    observations: tuple[Observation, ...]
    masses: tuple[float, ...]  # at which R, I and Λ are kept
    densities: tuple[float, ...]  # at which P and c_s² are, in ρ_sat

    @property
    def log_ceilings(self) -> Array:
        return np.array([one.measurement.log_ceiling for one in self.observations])

    @property
    def lightest(self) -> float:
        measured = (one.measurement for one in self.observations)
        exact = [one.mass for one in measured if isinstance(one, AtMass)]
        return min(self.rules.min_mass, CURVE_MASSES[0], *self.masses, *exact)

    def log_total(self, prior: Prior, values: Array, prune: bool = False) -> tuple[Array, Array]:
        """Return ln L, and which rows belong to the prior.

        With `prune`, a row is given up, and gets −inf, once it cannot come near the best one.
        """
        total, in_prior = np.full(len(values), -np.inf), np.zeros(len(values), bool)
        still_to_gain = self.log_ceilings.sum() - self.log_ceilings.cumsum()
        least = -np.inf
        for rows, stars in prior.stars(values, self.rules, self.lightest):
            logs = np.where(stars.allowed, 0.0, -np.inf)
            for one, most in zip(self.observations, still_to_gain, strict=True):
                stars.give_up(np.isneginf(logs))
                logs += one.measurement.log_factor(stars)
                logs[logs + most < least] = -np.inf
            total[rows], in_prior[rows] = logs, stars.in_prior
            if prune:
                least = max(least, logs.max() - _NEGLIGIBLE)
        return total, in_prior

    def evaluate(self, prior: Prior, values: Array) -> dict[str, Array]:
        """Return `log_likelihood` by observation, `in_prior`, `allowed`, and the predictions."""
        size, by_density = len(values), (len(values), len(self.densities))
        found = {
            "log_likelihood": np.full((size, len(self.observations)), -np.inf),
            "status": np.full(size, Status.NO_VALID_EOS),
            **{name: np.zeros(size, bool) for name in ("in_prior", "allowed", *CHANCES)},
            **{name: np.full((size, len(self.masses)), np.nan) for name in AT_MASS},
            "radius_curve": np.full((size, len(CURVE_MASSES)), np.nan),
            "pressure": np.full(by_density, np.nan),
            "sound_speed_squared": np.full(by_density, np.nan),
        }
        for name in ("max_mass", "uncut_max_mass", "central_density", "end_density", "mass_range"):
            found[name] = np.full(size, np.nan)
        for rows, stars in prior.stars(values, self.rules, self.lightest):
            for column, one in enumerate(self.observations):
                found["log_likelihood"][rows, column] = one.measurement.log_factor(stars)
            for name, values_of in self._predictions(stars).items():
                found[name][rows] = values_of
            if isinstance(prior, PopulationPrior):
                found["uncut_max_mass"][rows] = self._uncut_max_mass(stars)
        return found

    def _predictions(self, stars: AllowedStars) -> dict[str, Array]:
        at_masses = stars.sequences.at(np.array(self.masses))
        found = {
            "in_prior": stars.in_prior,
            "allowed": stars.allowed,
            "status": stars.status,
            "max_mass": stars.max_mass,
            "mass_range": stars.normalization,
            **{name: getattr(at_masses, name) for name in AT_MASS},
            "radius_curve": stars.sequences.at(CURVE_MASSES).radius,
            "twin_stars": stars.has_twin_stars(),
        }
        if (matter := stars.matter) is None:
            return found
        return found | {
            "pressure": matter.pressure(np.array(self.densities)),
            "sound_speed_squared": matter.sound_speed_squared(np.array(self.densities)),
            "central_density": matter.centre.rest_mass_density / SATURATION,
            "end_density": matter.end_density / SATURATION,
            "phase_transition": matter.has_phase_transition(),
            "above_conformal": matter.passes_conformal_limit(),
        }

    def _uncut_max_mass(self, stars: AllowedStars) -> Array:
        """Return M_max as a population has it, without the causal end."""
        found, cut = stars.max_mass.copy(), np.flatnonzero(stars.cut_short)
        if stars.matter and cut.size:
            found[cut] = observe(stars.matter.batch.take(cut), [1.4], rtol=self.rules.rtol).max_mass
        return found


def total_of(evaluated: dict[str, Array]) -> Array:
    return np.where(evaluated["allowed"], evaluated["log_likelihood"].sum(axis=1), -np.inf)

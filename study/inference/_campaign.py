"""A campaign: the stars that it would observe of a true EoS, and their likelihood under others."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from study import _keys
from study._keys import Keys, key
from study._types import Array, Json
from study.inference._prior import NOISE_STREAM
from study.inference._stars import AllowedStars

_MOST_STARS = 200
_HEAVY_ROOM = 0.05  # in M☉: the least range under M_max in which the heavy star lies
_ERROR, _MASSES = _keys.number(1e-3, 100), _keys.interval(0.5, 5)
# Each further measurement: the key that places it, that of its error, and the usual error.
_FURTHER = (
    ("heavy_mass", "heavy_mass_error", 0.02),
    ("inertia_mass", "inertia_error", 0.1),
    ("tidal_masses", "tidal_error", 0.2),
)


class RandomNumbers(NamedTuple):
    """All that is random about each truth's data, as (truths, …)."""

    quantiles: Array  # of each star's mass, and last of the heavy star's
    noise: Array  # standard normal, in the order of `Campaign.errors`
    branches: Array  # uniform, in that order too: they choose among the stars of one mass

    def take(self, rows: Array) -> "RandomNumbers":
        return RandomNumbers(*(values[rows] for values in self))


@dataclass(frozen=True, kw_only=True)
class Campaign(Keys):
    """The errors of I and Λ are Gaussian in the logarithm."""

    prefix = "campaign."

    stars: int = key(10, _keys.whole(1, _MOST_STARS), "how many have their M and R measured")
    masses: tuple[float, float] = key(
        (1.2, 2.1), _MASSES, "theirs are uniform in this range, up to M_max where that is lower"
    )
    mass_error: float = key(0.1, _ERROR, "in M☉")
    radius_error: float = key(0.5, _ERROR, "in km")
    heavy_mass: tuple[float, float] = key(
        (1.9, 2.3), _MASSES, "one more mass is measured, uniform in this range up to M_max"
    )
    heavy_mass_error: float | None = key(None, _ERROR, "in M☉", "0.02")
    inertia_mass: float = key(1.338, _keys.number(0.5, 5), "I is measured at this mass")
    inertia_error: float | None = key(None, _ERROR, "as a fraction", "0.1")
    tidal_masses: tuple[float, ...] = key(
        (1.4,), _keys.numbers(0.5, 5, _MOST_STARS), "Λ is measured at these masses"
    )
    tidal_error: float | None = key(None, _ERROR, "as a fraction", "0.2")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Either of a further measurement's two keys turns it on."""
        implied = {error: usual for name, error, usual in _FURTHER if name in given}
        return super().of(implied | dict(given))

    def written(self) -> Json:
        """Return the keys, without those of the measurements that are not made."""
        table = asdict(self)
        for name, error, _ in _FURTHER:
            if table[error] is None:
                del table[name], table[error]
        return table

    def __str__(self) -> str:
        further = {
            f"a heavy star's mass to {self.heavy_mass_error} M☉": self.heavy_mass_error,
            f"I to {self.inertia_error} of itself": self.inertia_error,
            f"Λ to {self.tidal_error} of itself": self.tidal_error,
        }
        stars = (
            f"{self.stars} stars of {self.masses[0]:g} to {self.masses[1]:g} M☉, each to "
            f"{self.mass_error:g} M☉ and {self.radius_error:g} km"
        )
        return ", and ".join([stars, *(text for text, made in further.items() if made)])

    @property
    def lightest(self) -> float:
        return min(self.masses[0], self.inertia_mass, *self.tidal_masses)

    @cached_property
    def edges(self) -> Array:
        """Return the cells in mass over which a star's likelihood is summed."""
        (low, high), widest = self.masses, min(self.mass_error / 2, self.radius_error / 5, 0.04)
        return np.linspace(low, high, int(np.clip(np.ceil((high - low) / widest), 8, 128)) + 1)

    @cached_property
    def errors(self) -> Array:
        """Of the data in order: masses, radii, the heavy mass, and the logarithms of I and Λ."""
        optional = [self.inertia_error] if self.inertia_error else []
        optional += [self.tidal_error] * len(self.tidal_masses) if self.tidal_error else []
        stars = np.repeat([self.mass_error, self.radius_error], self.stars)
        return np.array([*stars, self.heavy_mass_error or np.nan, *optional])

    def random_numbers(self, seed: int, numbers: Array) -> RandomNumbers:
        generators = [np.random.default_rng([seed, NOISE_STREAM, number]) for number in numbers]
        size = len(self.errors)
        return RandomNumbers(
            np.array([one.random(self.stars + 1) for one in generators]),
            np.array([one.standard_normal(size) for one in generators]),
            np.array([one.random(size) for one in generators]),
        )

    def logarithms(self, stars: AllowedStars) -> Array:
        """Return (EoS, branches, measurements): ln I and ln Λ where they are measured."""
        found = [stars.by_branch(np.empty((len(stars.sequences.branches.row), 0)))]
        if self.inertia_error:
            found.append(stars.on_every_branch(np.array([self.inertia_mass]), "moment_of_inertia"))
        if self.tidal_error:
            found.append(stars.on_every_branch(np.array(self.tidal_masses), "tidal_deformability"))
        return np.log(np.concatenate(found, axis=2))

    def _heavy_range(self, max_mass: Array) -> tuple[Array, Array]:
        low, high = self.heavy_mass
        return np.minimum(low, max_mass - _HEAVY_ROOM), np.minimum(high, max_mass)

    def exact_data(self, stars: AllowedStars, random: RandomNumbers) -> Array:
        """Return (truths, data) without noise, in the order of `errors`."""
        low, high = self.masses[0], np.minimum(self.masses[1], stars.max_mass)[:, None]
        mass = low + random.quantiles[:, :-1] * (high - low)
        least, most = self._heavy_range(stars.max_mass)
        heavy = least + random.quantiles[:, -1] * (most - least)
        _, for_radii, _, for_logs = np.hsplit(random.branches, np.cumsum([self.stars] * 2 + [1]))
        radius = _one_branch(stars.on_every_branch(mass, "radius"), for_radii)
        return np.column_stack([mass, radius, heavy, _one_branch(self.logarithms(stars), for_logs)])

    def log_of_extras(self, data: Array, max_mass: Array, logarithms: Array) -> Array:
        """Return ln L, by EoS, of the data that follow the stars' masses and radii."""
        (heavy, *logs), errors = data[2 * self.stars :], self.errors[2 * self.stars + 1 :]
        total = np.zeros(len(max_mass))
        if error := self.heavy_mass_error:
            least, most = self._heavy_range(max_mass)
            # Φ(a) − Φ(b), taken in the nearer tail so that it does not round to 0.
            a, b = (np.array([0.5, -0.5]) * (most - least)[:, None]).T / error
            away = np.abs((most + least) / 2 - heavy) / error
            upper, lower = log_ndtr(a - away), log_ndtr(b - away)
            total += upper + np.log(-np.expm1(lower - upper) / (most - least))
        for measured, own, width in zip(logs, np.moveaxis(logarithms, 2, 0), errors, strict=True):
            if np.isfinite(measured):  # a truth that has no such star gives no such datum
                exists = np.isfinite(own)
                by_branch = np.where(exists, -0.5 * ((own - measured) / width) ** 2, -np.inf)
                total += np.logaddexp.reduce(by_branch, 1) - np.log(exists.sum(axis=1).clip(1))
        return total


def _one_branch(values: Array, uniform: Array) -> Array:
    """Choose among the stars (EoS, branches, masses) that exist at each mass, with equal shares."""
    passed = np.isfinite(values).cumsum(axis=1)
    chosen = (passed > (uniform * passed[:, -1])[:, None]).argmax(axis=1)
    return np.take_along_axis(values, chosen[:, None], axis=1)[:, 0]

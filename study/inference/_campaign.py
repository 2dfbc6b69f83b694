"""A campaign: the stars that it would observe of a true EoS, and their likelihood under others."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from study import _checks
from study._types import Array
from study.inference._prior import NOISE_STREAM
from study.inference._stars import Sky

_MOST_STARS = 200
_HEAVY_ROOM = 0.05  # in M☉: the least range under M_max in which the heavy star lies


class Dice(NamedTuple):
    """All that is random about each truth's data, as (truths, …)."""

    quantiles: Array  # of each star's mass, and last of the heavy star's
    noise: Array  # standard normal, in the order of `Campaign.errors`


@dataclass(frozen=True)
class Campaign:
    """Errors are in M☉ and km, and for I and Λ fractions: they are Gaussian in the logarithm."""

    stars: int = 10
    masses: tuple[float, float] = (1.2, 2.1)
    mass_error: float = 0.1
    radius_error: float = 0.5
    heavy_mass: tuple[float, float] = (1.9, 2.3)
    heavy_mass_error: float | None = None
    inertia_mass: float = 1.338
    inertia_error: float | None = None
    tidal_masses: tuple[float, ...] = (1.4,)
    tidal_error: float | None = None

    @classmethod
    def of(cls, table: Any) -> Self:
        given = asdict(cls()) | _checks.keys("campaign", table, asdict(cls()))
        errors: dict[str, Any] = {
            key: None if value is None else _checks.number(f"campaign.{key}", value, 1e-3, 100)
            for key, value in given.items()
            if key.endswith("_error")
        }
        # Either of a measurement's two keys turns it on.
        for key, error, usual in _OPTIONAL:
            if key in table and error not in table:
                errors[error] = usual
        tidal = _checks.listed("campaign.tidal_masses", given["tidal_masses"])[: _MOST_STARS + 1]
        _checks.whole("the number of campaign.tidal_masses", len(tidal), 1, _MOST_STARS)
        checked: dict[str, Any] = {
            "stars": _checks.whole("campaign.stars", given["stars"], 1, _MOST_STARS),
            "masses": _checks.interval("campaign.masses", given["masses"], 0.5, 5),
            "heavy_mass": _checks.interval("campaign.heavy_mass", given["heavy_mass"], 0.5, 5),
            "inertia_mass": _checks.number("campaign.inertia_mass", given["inertia_mass"], 0.5, 5),
            "tidal_masses": tuple(_checks.number("a tidal mass", m, 0.5, 5) for m in tidal),
        }
        return cls(**checked | errors)

    @property
    def lightest(self) -> float:
        return min(self.masses[0], self.inertia_mass, *self.tidal_masses)

    @property
    def edges(self) -> Array:
        """Return the cells in mass over which a star's likelihood is summed."""
        (low, high), widest = self.masses, min(self.mass_error / 2, self.radius_error / 5, 0.04)
        return np.linspace(low, high, int(np.clip(np.ceil((high - low) / widest), 8, 128)) + 1)

    @property
    def errors(self) -> Array:
        """Of the data in order: masses, radii, the heavy mass, and the logarithms of I and Λ."""
        optional = [self.inertia_error] if self.inertia_error else []
        optional += [self.tidal_error] * len(self.tidal_masses) if self.tidal_error else []
        stars = np.repeat([self.mass_error, self.radius_error], self.stars)
        return np.array([*stars, self.heavy_mass_error or np.nan, *optional])

    def dice(self, seed: int, numbers: Array) -> Dice:
        generators = [np.random.default_rng([seed, NOISE_STREAM, number]) for number in numbers]
        return Dice(
            np.array([one.random(self.stars + 1) for one in generators]),
            np.array([one.standard_normal(len(self.errors)) for one in generators]),
        )

    def logarithms(self, sky: Sky) -> Array:
        """Return (EoS, measurements): ln I and ln Λ at the masses at which they are measured."""
        found = [np.empty((len(sky.max_mass), 0))]
        if self.inertia_error:
            found.append(sky.curves.at(np.array([self.inertia_mass])).moment_of_inertia)
        if self.tidal_error:
            found.append(sky.curves.at(np.array(self.tidal_masses)).tidal_deformability)
        return np.log(np.hstack(found))

    def _heavy_range(self, max_mass: Array) -> tuple[Array, Array]:
        low, high = self.heavy_mass
        return np.minimum(low, max_mass - _HEAVY_ROOM), np.minimum(high, max_mass)

    def exact_data(self, sky: Sky, quantiles: Array) -> Array:
        """Return (truths, data) without noise, in the order of `errors`."""
        low, high = self.masses[0], np.minimum(self.masses[1], sky.max_mass)[:, None]
        mass = low + quantiles[:, :-1] * (high - low)
        least, most = self._heavy_range(sky.max_mass)
        heavy = least + quantiles[:, -1] * (most - least)
        return np.column_stack([mass, sky.curves.at(mass).radius, heavy, self.logarithms(sky)])

    def log_of_extras(self, data: Array, max_mass: Array, logarithms: Array) -> Array:
        """Return ln L, by EoS, of the data that follow the stars' masses and radii."""
        (heavy, *logs), errors = data[2 * self.stars :], self.errors[2 * self.stars + 1 :]
        total = np.zeros(len(max_mass))
        if error := self.heavy_mass_error:
            least, most = self._heavy_range(max_mass)
            share = ndtr((most - heavy) / error) - ndtr((least - heavy) / error)
            total += np.log(np.maximum(share, 1e-300) / (most - least))
        for measured, own, width in zip(logs, logarithms.T, errors, strict=True):
            if np.isfinite(measured):  # a truth that has no such star gives no such datum
                total -= np.nan_to_num(
                    0.5 * ((own - measured) / width) ** 2, nan=np.inf, posinf=np.inf
                )
        return total


# Each optional measurement: the key that places it, that of its error, and the usual error.
_OPTIONAL = (
    ("heavy_mass", "heavy_mass_error", 0.02),
    ("inertia_mass", "inertia_error", 0.1),
    ("tidal_masses", "tidal_error", 0.2),
)

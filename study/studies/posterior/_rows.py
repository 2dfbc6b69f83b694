"""From a posterior's rows back to the EoS that were weighed."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from study._errors import StudyError
from study._types import Array
from study.eos._batch import Batch
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.eos.populations import Population
from study.eos.populations._files import table_labels, uncovered
from study.inference._prior import PopulationPrior, Prior
from study.settings._settings import Settings
from study.stars._causality import ended
from study.statistics import _weighted
from study.studies import _population
from study.studies._selections import one_number
from study.studies.posterior._plan import stored_prior
from study.studies.posterior._settings import PosteriorSettings
from study.studies.posterior._stored import Posterior

_SLIVER = 1 + 1e-5  # in P: enough to be seen, and under the tolerance of an inference


def as_weighed(
    prior: Prior, settings: PosteriorSettings, values: Array, past: float = 1.0
) -> Iterator[tuple[Array, Batch]]:
    """Yield the EoS of rows of parameters with their places, each up to its causal end."""
    for rows, batch in prior.batches(values):
        yield rows, ended(batch, settings.causality, settings.max_sound_speed, past)


def eos_of(ds: xr.Dataset, number: Any, family: FamilyLike | None) -> Eos:
    if (draw := one_number(number, "draw")) not in ds["draw"]:
        raise StudyError(f"there is no draw {draw} here. Give a value of the coordinate draw.")
    if "parameters" not in ds or not ds["parameter"].ndim:
        raise StudyError("this selection lacks some of the parameters. Keep them all.")
    row = ds["parameters"].sel(draw=draw) if ds["draw"].ndim else ds["parameters"]
    prior, values = stored_prior(ds.attrs, family), row.values.reshape(1, -1)
    if values.size != len(prior.names) or np.isnan(values).any():
        raise StudyError(f"this selection has masked the parameters of draw {draw}. Keep them.")
    _, batch = next(as_weighed(prior, PosteriorSettings.stored(ds.attrs), values), (None, None))
    if batch is None:
        raise StudyError(f"draw {draw} describes no matter. Choose one with a weight.")
    parameters = dict(zip(prior.names, values[0].tolist(), strict=True))
    return Eos(f"draw {draw}", batch, parameters=parameters)


@dataclass(frozen=True, kw_only=True)
class PosteriorDraws(Population):
    """A posterior as the population of another study. Number = place among its weighted draws."""

    prior: Prior
    settings: PosteriorSettings
    size: int
    first: int = 0  # the number of the first row that is held
    draws: Array  # by their numbers in the posterior
    values: Array
    shares: Array
    checksum: str

    mass_cut = 0.0
    has_recipe = False
    largest_chunk = 2048

    @classmethod
    def of(cls, ds: xr.Dataset, asked: Settings) -> Self:
        """A sample is drawn by weight, so that all of its rows count the same."""
        posterior = Posterior(ds)
        weights = posterior.weights
        if not weights.any():
            raise StudyError(f"no draw of {asked.files[0]} has any weight. Give another posterior.")
        if asked.sample:
            rows = np.sort(_weighted.resampled(weights, min(asked.sample, 2**22), asked.seed))
            shares = np.ones(len(rows), np.int64)
        else:
            rows = np.flatnonzero(weights > 1e-6 * weights.mean())
            shares = weights[rows] / weights[rows].mean()
        values, (start, end) = posterior["parameters"][rows], _population.span(asked)
        digest = hashlib.sha256(values.tobytes() + shares.tobytes() + ds.attrs["identity"].encode())
        return cls(
            asked.mock_recipe,
            start=start,
            end=end,
            prior=stored_prior(ds.attrs),
            settings=posterior.settings,
            size=len(rows),
            draws=posterior["draw"][rows],
            values=values,
            shares=shares,
            checksum=digest.hexdigest()[:12],
        )

    @property
    def total(self) -> int:
        return self.size

    @property
    def has_matter(self) -> bool:
        return self.prior.has_matter

    @property
    def identity(self) -> str:
        return f"{self.size} draws of a posterior with checksum {self.checksum}"

    @property
    def description(self) -> str:
        effective = _weighted.effective_size(self.shares)
        return f"a posterior: {self.size:,} draws, which count as {effective:,.0f} of equal weight"

    def part(self, start: int, stop: int) -> Self:
        own = slice(start - self.first, stop - self.first)
        held = {name: getattr(self, name)[own] for name in ("draws", "values", "shares")}
        return replace(self, first=start, **held)

    def labels(self, numbers: Array) -> dict[str, Array]:
        draws = self.draws[numbers - self.first]
        names = [f"draw {draw}" for draw in draws]
        return {"draw": draws} | table_labels(names, self._left_out(numbers))

    def weights(self, numbers: Array) -> Array:
        return self.shares[numbers - self.first]

    def usable(self, numbers: Array) -> Array:
        return np.ones(len(numbers), bool)

    def _left_out(self, numbers: Array) -> list[str]:
        reasons = [""] * len(numbers)
        for rows, batch in self.batches(numbers) if self.has_matter else ():
            low = batch.surface.rest_mass_density.item()
            for row, top in zip(rows, batch.top.rest_mass_density, strict=True):
                reasons[row] = uncovered(low, top, True, self.start, self.end)
        return reasons

    def admitted(self, numbers: Array) -> Array:
        return np.array([not reason for reason in self._left_out(numbers)], bool)

    def batches(self, numbers: Array) -> Iterator[tuple[Array, Batch]]:
        """Each EoS goes on just past its causal end, so that the next study finds that end too."""
        if numbers.size:
            values = self.values[numbers - self.first]
            yield from as_weighed(self.prior, self.settings, values, _SLIVER)

    def stars(self, numbers: Array) -> list[Array]:
        assert isinstance(self.prior, PopulationPrior), "a family has matter"
        return self.prior.population.stars(self.values[numbers - self.first, 0].astype(np.int64))

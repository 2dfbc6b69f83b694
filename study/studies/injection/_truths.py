"""One chunk of an injection study: its truths and their twins are observed, and then inferred."""

from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._batch import Batch
from study.inference._campaign import RandomNumbers
from study.inference._inversion import FEWEST, Inversion, SolvedDraws
from study.inference._matter import Matter
from study.inference._prior import REFINING_STREAM, PopulationPrior, PriorDraws
from study.inference._stars import AllowedStars, Rules
from study.pipeline._work import Values
from study.studies.injection._plan import Plan

PARTS = ("total", "data", "inversion", "parametrization")
# Each quantity's further dimension, in the order of `Inversion.quantities`.
QUANTITIES = {
    "max_mass": (),
    "radius": ("mass",),
    "tidal_deformability": ("mass",),
    "pressure": ("density",),
}


class Truths(NamedTuple):
    plan: Plan
    start: int
    stop: int

    def __repr__(self) -> str:
        return f"<truths {self.start}:{self.stop}>"

    @property
    def numbers(self) -> Array:
        return self.plan.population.numbers(self.start, self.stop)

    @property
    def rules(self) -> Rules:
        """A truth is taken as it is, unless it is a draw from the prior, and obeys its rules."""
        rules = self.plan.inversions[0].rules
        if not isinstance(self.plan.population, PriorDraws):
            rules = rules._replace(causality="none")
        return rules._replace(rtol=min(rules.rtol, 1e-5), mass_cut=0.0)


class _Observed:
    """EoS as a campaign would see them without noise. NaN where there is none."""

    def __init__(self, inversion: Inversion, random: RandomNumbers) -> None:
        self._inversion, self._random = inversion, random
        self.quantities = np.full((len(random.noise), inversion.width), np.nan)
        self.data = np.full(random.noise.shape, np.nan)

    def put(self, rows: Array, stars: AllowedStars) -> None:
        campaign = self._inversion.campaign
        data = campaign.exact_data(stars, self._random.take(rows))
        data[~stars.allowed | ~(stars.max_mass > campaign.masses[0])] = np.nan
        self.quantities[rows], self.data[rows] = self._inversion.quantities(stars), data

    @property
    def exists(self) -> Array:
        return np.isfinite(self.data[:, : 2 * self._inversion.campaign.stars]).all(axis=1)


def _against_rules(matter: Matter, inversion: Inversion) -> tuple[Array, Array]:
    """Return which truths are acausal, and their P over the prior's where its fixed part ends."""
    batch, model = matter.batch, inversion.prior.model
    density = min(model.low_density_end, model.crust.rest_mass_density[0, -1])
    own = batch.at_density(np.array([density])).pressure[:, 0]
    assumed = model.crust.at_density(np.array([[density]])).pressure[0, 0]
    acausal = batch.causal_end(inversion.rules.max_sound_speed) < matter.peak_pressure * (1 - 1e-6)
    return acausal, np.where(batch.covers(density, density), own / assumed, 0)


def _twins(
    truths: Truths, built: list[tuple[Array, Batch]], inversion: Inversion, random: RandomNumbers
) -> tuple[_Observed, Array, Array]:
    """Return the twins, their M_max with the causal end, and which lie outside the prior."""
    observed, prior, size = _Observed(inversion, random), inversion.prior, len(random.noise)
    ended, outside = np.full(size, np.nan), np.zeros(size, bool)
    for places, batch in built:
        if (twins := prior.model.twins(batch)) is None or not twins.valid.any():
            continue
        rows, values = places[twins.valid], twins.values[twins.valid]
        observed.put(rows, AllowedStars.solve(twins.batch, truths.rules, inversion.lightest))
        ended[rows] = AllowedStars.solve(twins.batch, inversion.rules, inversion.lightest).max_mass
        if not prior.model.family.own_prior:
            inside = values.clip(prior.low, prior.high)
            outside[rows] = ~(np.isclose(inside, values, 1e-6).all(axis=1) & prior.holds(inside))
    return observed, ended, outside


def inject(truths: Truths, shares: list[tuple[int, list[SolvedDraws]]]) -> Values:
    plan, numbers = truths.plan, truths.numbers
    first, size = plan.inversions[0], len(numbers)
    random = first.campaign.random_numbers(plan.settings.seed, numbers)
    true, built = _Observed(first, random), []
    acausal, ratio = np.zeros(size, bool), np.full(size, np.nan)
    source = PopulationPrior(plan.population)
    for rows, stars in source.stars(numbers[:, None], truths.rules, first.lightest):
        true.put(rows, stars)
        if stars.matter:
            built.append((rows, stars.matter.batch))
            acausal[rows], ratio[rows] = _against_rules(stars.matter, first)
    kept = plan.population.usable(numbers) & true.exists
    kept &= true.quantities[:, 0] >= plan.settings.least_max_mass

    shape = size, len(plan.inversions)
    errors = np.full((*shape, len(PARTS), first.width), np.nan)
    ranks, widths = np.full((2, *shape, first.width), np.nan)
    effective, twin_error, ended_error = np.full((3, *shape), np.nan)
    outside = np.zeros(shape, bool)
    for column, inversion in enumerate(plan.inversions if kept.any() else ()):
        if not (draws := [part for own, parts in shares if own == column for part in parts]):
            raise StudyError(
                "no draw from the prior passes the mass cut. Lower it, or widen the prior."
            )
        twin, ended, outside[:, column] = _twins(
            truths, built if plan.has_parts else [], inversion, random
        )
        twin_error[:, column] = twin.quantities[:, 0] - true.quantities[:, 0]
        ended_error[:, column] = ended - true.quantities[:, 0]
        has_twin = twin.exists
        for row in np.flatnonzero(kept):
            noise = random.noise[row] * inversion.campaign.errors
            cases = [(true.data[row] + noise, true.quantities[row])]
            if plan.has_parts:
                cases.append((true.data[row], true.quantities[row]))
            if has_twin[row]:
                cases.append((twin.data[row], twin.quantities[row]))
            stream = [plan.settings.seed, REFINING_STREAM, int(numbers[row])]
            found = inversion.invert(draws, cases, stream)
            off = np.full((3, first.width), np.nan)
            off[: len(cases)] = [
                one.median - case[1] for one, case in zip(found, cases, strict=True)
            ]
            noisy, clean, of_twin = off
            errors[row, column] = noisy, noisy - clean, of_twin, clean - of_twin
            ranks[row, column], widths[row, column] = found[0].rank, found[0].width
            effective[row, column] = min(one.effective for one in found)

    values = {
        "kept": kept,
        "effective_samples": effective,
        "flagged": effective < FEWEST,
        "acausal": acausal,
        "low_density_ratio": ratio,
        "twin_outside_prior": outside,
        "twin_max_mass_residual": twin_error,
        "ended_twin_max_mass_residual": ended_error,
    }
    by_suffix = {"": true.quantities, "_error": errors, "_rank": ranks, "_width": widths}
    ends = np.cumsum([1, len(first.masses), len(first.masses)])
    for suffix, array in by_suffix.items():
        for name, part in zip(QUANTITIES, np.split(array, ends, axis=-1), strict=True):
            values[name + suffix] = part if QUANTITIES[name] else part[..., 0]
    return values | {"pressure": 10 ** values["pressure"]}

"""Many inferences from one set of the prior's draws, each by giving those new weights."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from study._types import Array
from study.inference import _weights
from study.inference._campaign import Campaign
from study.inference._prior import FamilyPrior
from study.inference._stars import Rules, Sky

ENOUGH, FEWEST = 100, 50  # effective samples: under the first is refined, under the second flagged
_REFINING = (1024, 2048, 4096, 8192, 16384)  # draws in each further round
_GROUP = 2048


class Solved(NamedTuple):
    """Draws that have any prior weight, a row to each."""

    unit: Array  # in the prior's unit cube
    max_mass: Array
    radii: Array  # in the campaign's cells of mass
    logarithms: Array
    quantities: Array


class Estimate(NamedTuple):
    median: Array  # of each quantity
    rank: Array  # the posterior's share below the truth
    effective: float


@dataclass(frozen=True)
class Inversion:
    prior: FamilyPrior
    rules: Rules
    campaign: Campaign
    masses: tuple[float, ...]  # at which R and Λ are inferred
    densities: tuple[float, ...]  # at which P is

    @property
    def lightest(self) -> float:
        return min(self.campaign.lightest, *self.masses)

    def quantities(self, sky: Sky) -> Array:
        """Return (EoS, quantities): M_max, R and Λ at each mass, and log₁₀ P at each density."""
        stars = sky.curves.at(np.array(self.masses))
        log_p = np.log10(sky.pressure(np.array(self.densities)))
        return np.column_stack([sky.max_mass, stars.radius, stars.tidal_deformability, log_p])

    def solve(self, unit: Array) -> list[Solved]:
        edges, parts = self.campaign.edges, []
        for start in range(0, len(unit), _GROUP):
            some = unit[start : start + _GROUP]
            for rows, batch in self.prior.batches(self.prior.transform(some)):
                sky = Sky(batch, self.rules, self.lightest)
                middles = (edges[:-1] + np.minimum(edges[1:], sky.max_mass[:, None])) / 2
                columns = (
                    some[rows],
                    sky.max_mass,
                    np.nan_to_num(sky.curves.at(middles).radius).astype(np.float32),
                    self.campaign.logarithms(sky),
                    self.quantities(sky).astype(np.float32),
                )
                kept = sky.allowed & (sky.max_mass > edges[0])
                parts.append(Solved(*(column[kept] for column in columns)))
        return parts


class Table:
    """Solved draws, laid out to be weighed again and again."""

    def __init__(self, parts: list[Solved], campaign: Campaign) -> None:
        from study.inference._star_kernel import BLOCK

        solved = Solved(*map(np.concatenate, zip(*parts, strict=True)))
        # In order of radius, so that most blocks are far from any one truth's stars as a whole.
        order = np.argsort(solved.radii[:, solved.radii.shape[1] // 3])
        self.draws = draws = Solved(*(column[order] for column in solved))
        self._campaign, edges = campaign, campaign.edges

        def blocks(cells: Array) -> Array:
            padded = np.pad(cells, ((0, -len(cells) % BLOCK), (0, 0)))
            shaped = padded.reshape(-1, BLOCK, cells.shape[1]).swapaxes(1, 2)
            return np.ascontiguousarray(shaped, np.float32)

        self._radii = blocks(draws.radii)
        self._filled = blocks(((draws.max_mass[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1))
        self._typical = self._radii[:, len(edges) // 3 - 1, 0]
        self._log_prior = -campaign.stars * np.log(np.minimum(draws.max_mass, edges[-1]) - edges[0])
        self._orders = [np.argsort(q)[: np.isfinite(q).sum()] for q in draws.quantities.T]
        self._sorted = [q[order] for q, order in zip(draws.quantities.T, self._orders, strict=True)]

    def log_likelihood(self, data: Array) -> Array:
        from study.inference._star_kernel import star_likelihoods

        campaign, draws = self._campaign, self.draws
        mass, radius = data[: 2 * campaign.stars].reshape(2, -1)
        shares = np.diff(ndtr((campaign.edges - mass[:, None]) / campaign.mass_error))
        shares /= shares.sum(axis=1, keepdims=True) + 1e-300
        product = star_likelihoods(
            self._radii,
            self._filled,
            np.argsort(np.abs(self._typical - np.median(radius))),
            shares.astype(np.float32),
            radius.astype(np.float32),
            campaign.radius_error,
        ).ravel()[: len(draws.max_mass)]
        found, alive = np.full(len(product), -np.inf), np.flatnonzero(product)
        extras = campaign.log_of_extras(data, draws.max_mass[alive], draws.logarithms[alive])
        found[alive] = np.log(product[alive]) + self._log_prior[alive] + extras
        return found

    def estimate(self, log_weights: Array, truth: Array) -> Estimate:
        weights = _weights.from_logs(log_weights)
        median, rank = np.full((2, len(truth)), np.nan)
        for i, (order, values) in enumerate(zip(self._orders, self._sorted, strict=True)):
            running = np.append(0, weights[order].cumsum())
            if running[-1] > 0:
                median[i] = values[np.searchsorted(running, running[-1] / 2) - 1]
                rank[i] = running[np.searchsorted(values, np.float32(truth[i]))] / running[-1]
        return Estimate(
            median, np.where(np.isnan(truth), np.nan, rank), _weights.effective_size(weights)
        )


def _proposal(unit: Array, log_weights: Array, generator: np.random.Generator) -> Any:
    """Return a broad distribution around weighted points, in the logits of the unit cube."""
    from scipy.stats import multivariate_t

    kept = np.isfinite(log_weights)
    points, logs, size = logit(unit[kept]), log_weights[kept], unit.shape[1]
    if len(points) < 2 * size + 2:
        return None
    for power in 0.7 ** np.arange(40):  # flattened until enough points share the weight
        weights = _weights.from_logs(power * logs)
        if _weights.effective_size(weights) >= 10 + 4 * size:
            break
    shape = np.cov(points.T, aweights=weights) + 1e-12 * np.eye(size)
    return multivariate_t(np.average(points, 0, weights), shape, df=8, seed=generator)


def invert(
    inversion: Inversion, table: Table, cases: list[tuple[Array, Array]], seed: list[int]
) -> list[Estimate]:
    """Infer from each (data, truth). If few draws have weight, draw more of them near those.

    The cases are of one truth, and lie close together, so each first tries the draws of the last.
    """
    generator, found = np.random.default_rng(seed), []
    tables: list[tuple[Table, Array | float]] = [(table, 0.0)]  # with the ln of their density
    for data, truth in cases:
        tried = [(one, one.log_likelihood(data) - density) for one, density in tables]
        best, source, logs = max(
            ((one.estimate(logs, truth), one, logs) for one, logs in tried),
            key=lambda attempt: attempt[0].effective,
        )
        for size in _REFINING:
            proposal = None
            if best.effective < ENOUGH:
                proposal = _proposal(source.draws.unit, logs, generator)
            if proposal is None or (drawn := _drawn(inversion, proposal, size)) is None:
                break
            tables[1:] = [drawn]
            source, logs = drawn[0], drawn[0].log_likelihood(data) - drawn[1]
            best = max(best, source.estimate(logs, truth), key=lambda one: one.effective)
        found.append(best)
    return found


def _drawn(inversion: Inversion, proposal: Any, size: int) -> tuple[Table, Array] | None:
    """Return solved draws from a proposal, and the ln of its density over the prior's at each."""
    unit = expit(proposal.rvs(size).reshape(size, -1).clip(-30, 30))
    parts = inversion.solve(unit[inversion.prior.holds(inversion.prior.transform(unit))])
    if not sum(len(part.unit) for part in parts):
        return None
    table = Table(parts, inversion.campaign)
    unit = table.draws.unit
    return table, proposal.logpdf(logit(unit)) - np.log(unit * (1 - unit)).sum(axis=1)
